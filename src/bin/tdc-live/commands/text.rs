//! Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// `input` without its mark, and as UTF-8 if it was UTF-16. Other bytes pass as they are.
pub fn decoded(mut input: impl Read) -> io::Result<impl Read> {
    let mut start = Vec::new();
    (&mut input).take(4).read_to_end(&mut start)?;
    let unmarked = match start[..] {
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
            return Err(io::Error::other("it is UTF-32 text; save it as UTF-8"));
        }
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    Ok(builder.build(Cursor::new(start).chain(input)))
}

/// What is not UTF-8 is taken for the "ANSI" of western Windows.
pub fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}
