//! The cleaned values as text: alone, or in the table that they came from.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::input::Data;
use crate::printable;

/// Each value in the fewest digits that read back to the same bits.
pub fn write(data: &Data, cleaned: &[Vec<f64>], file: &File) -> io::Result<()> {
    let mut output = BufWriter::with_capacity(1 << 16, file);
    if let Some((original, places)) = &data.original {
        let ((old, encoding, _), mut new) = (UTF_8.decode(original), Vec::new());
        let columns: Vec<_> =
            data.columns.iter().zip(cleaned).map(|(it, values)| (it.index, &values[..])).collect();
        places.rewrite(old.as_bytes(), &columns, &mut new)?;
        let new = String::from_utf8_lossy(&new);
        if file.is_terminal() {
            output.write_all(printable::lines(&new).as_bytes())?;
        } else {
            output.write_all(&original[..Encoding::for_bom(original).map_or(0, |(_, len)| len)])?;
            write_encoded(&new, encoding, &mut output)?;
        }
        return output.flush();
    }
    for row in 0..cleaned[0].len() {
        for (index, values) in cleaned.iter().enumerate() {
            let end = if index + 1 == cleaned.len() { '\n' } else { ',' };
            write!(output, "{:?}{end}", values[row])?;
        }
    }
    output.flush()
}

/// encoding_rs reads UTF-16, but does not write it.
fn write_encoded(text: &str, encoding: &Encoding, output: &mut impl Write) -> io::Result<()> {
    let order = match encoding {
        it if it == UTF_16LE => u16::to_le_bytes,
        it if it == UTF_16BE => u16::to_be_bytes,
        _ => return output.write_all(text.as_bytes()),
    };
    text.encode_utf16().try_for_each(|unit| output.write_all(&order(unit)))
}
