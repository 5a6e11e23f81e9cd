//! A table written back with some of its cells replaced, and every other byte as it was.

use std::io::{self, Write};
use std::ops::Range;

use super::fields::Separator;

/// What it takes to find each cell again.
pub struct Places {
    pub separator: Separator,
    pub decimal_mark: char,
    /// Where each row of data begins in the text.
    pub starts: Vec<usize>,
}

impl Places {
    /// `columns` are indices, each with its new values.
    pub fn rewrite(
        &self,
        text: &[u8],
        columns: &[(usize, &[f64])],
        output: &mut impl Write,
    ) -> io::Result<()> {
        let mut columns = columns.to_vec();
        columns.sort_by_key(|(index, _)| *index);
        let mut done = 0;
        for (row, start) in self.starts.iter().enumerate() {
            let cells = cells(text, *start, self.separator);
            let mut count = cells.len();
            for (index, values) in &columns {
                let end = cells.last().map_or(*start, |last| last.end);
                let cell = cells.get(*index).cloned().unwrap_or(end..end);
                output.write_all(&text[done..cell.start.max(done)])?;
                // A row may end before its missing values.
                for _ in count..=*index {
                    output.write_all(&[if let Separator::Byte(byte) = self.separator {
                        byte
                    } else {
                        b' '
                    }])?;
                }
                count = count.max(index + 1);
                let value = format!("{:?}", values[row])
                    .replace('.', self.decimal_mark.encode_utf8(&mut [0; 4]));
                let clashes = self.separator == Separator::Byte(b',') && value.contains(',');
                let quote =
                    if clashes || text[cell.clone()].starts_with(b"\"") { "\"" } else { "" };
                write!(output, "{quote}{value}{quote}")?;
                done = cell.end;
            }
        }
        output.write_all(&text[done..])
    }
}

/// The cells of the row at `start`, with their quotes but without their padding or a comment after them.
fn cells(text: &[u8], start: usize, separator: Separator) -> Vec<Range<usize>> {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), start..start, false);
    for (at, byte) in text.iter().enumerate().skip(start) {
        let is_blank = matches!(byte, b' ' | b'\t');
        is_quoted ^= *byte == b'"' && (is_quoted || cell.is_empty() || text[cell.start] == b'"');
        let is_comment = *byte == b'#'
            && text[start..at].trim_ascii_end().last().is_some_and(u8::is_ascii_digit);
        match separator {
            _ if is_quoted => {}
            _ if is_comment || matches!(byte, b'\n' | b'\r') => break,
            Separator::Byte(own) if *byte == own => {
                cells.push(std::mem::replace(&mut cell, at + 1..at + 1));
                continue;
            }
            Separator::Spaces if is_blank && !cell.is_empty() => {
                cells.push(std::mem::replace(&mut cell, at..at))
            }
            _ => {}
        }
        if is_quoted || !is_blank {
            cell = if cell.is_empty() { at } else { cell.start }..at + 1;
        }
    }
    cells.extend(Some(cell).filter(|it| separator != Separator::Spaces || !it.is_empty()));
    cells
}
