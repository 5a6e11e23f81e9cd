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

/// What [`decoded`] gave, or text like it, back in the encoding of `original`.
pub fn encoded_like(original: &[u8], text: Vec<u8>) -> Vec<u8> {
    let (mark_len, order): (usize, fn(u16) -> [u8; 2]) = match original {
        [0xEF, 0xBB, 0xBF, ..] => return [&original[..3], &text].concat(),
        [0xFF, 0xFE, ..] => (2, u16::to_le_bytes),
        [0xFE, 0xFF, ..] => (2, u16::to_be_bytes),
        [1..=255, 0, ..] => (0, u16::to_le_bytes),
        [0, 1..=255, ..] => (0, u16::to_be_bytes),
        _ => return text,
    };
    original[..mark_len]
        .iter()
        .copied()
        .chain(lenient(&text).encode_utf16().flat_map(order))
        .collect()
}
