//! WAV out, to a file or a pipe. Past 4 GiB a file becomes RF64.

use std::io::{self, Seek, Write};

use super::format::{EXTENSIBLE, FLOAT, Format, GUID_TAIL, PCM};
use super::samples::Encoding;

/// The most audio that 32-bit sizes describe, with room for any header of ours.
const PLAIN_LIMIT: u64 = u32::MAX as u64 - 256;
/// The size of RF64's ds64 chunk, whose place a JUNK chunk holds until it is needed.
const LONG_SIZES_LEN: usize = 28;

pub struct WavWriter<W> {
    output: W,
    format: Format,
    may_be_long: bool,
    written: u64,
    bytes: Vec<u8>,
}

impl<W: Write> WavWriter<W> {
    /// Writes a header for `frames`, or else the placeholder that readers of pipes expect.
    pub fn new(output: W, format: Format, frames: Option<u64>) -> io::Result<Self> {
        let len = frames.map(|frames| frames.saturating_mul(frame_len(format)).min(u64::MAX / 2));
        let may_be_long = len.is_none_or(|len| len > PLAIN_LIMIT / 2);
        let mut writer = Self { output, format, may_be_long, written: 0, bytes: Vec::new() };
        writer.output.write_all(&header(format, len, may_be_long))?;
        Ok(writer)
    }

    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        self.format.encoding.encode(samples, &mut self.bytes);
        self.written += self.bytes.len() as u64;
        self.output.write_all(&self.bytes)
    }
}

impl<W: Write + Seek> WavWriter<W> {
    /// Puts the true length in the header. A pipe does without.
    pub fn finish(mut self) -> io::Result<()> {
        if self.written > PLAIN_LIMIT && !self.may_be_long {
            return Err(io::Error::other("the input holds far more audio than its header says"));
        }
        if self.written % 2 == 1 {
            self.output.write_all(&[0])?;
        }
        self.output.rewind()?;
        self.output.write_all(&header(self.format, Some(self.written), self.may_be_long))?;
        self.output.seek(io::SeekFrom::End(0)).map(drop)
    }
}

fn frame_len(format: Format) -> u64 {
    (format.channels * format.encoding.width()) as u64
}

fn header(format: Format, data_len: Option<u64>, may_be_long: bool) -> Vec<u8> {
    let layout = chunk(b"fmt ", &format_chunk(format));
    let spare = if may_be_long { 8 + LONG_SIZES_LEN } else { 0 };
    let riff_len = |len: u64| (4 + spare + layout.len() + 8) as u64 + len + len % 2;
    let short = data_len.filter(|len| *len <= PLAIN_LIMIT);
    let size = |len: Option<u64>| len.map_or(u32::MAX, |len| len as u32).to_le_bytes();
    let (magic, first) = match data_len {
        Some(len) if short.is_none() => {
            let sizes = [riff_len(len), len, len / frame_len(format), 0].map(u64::to_le_bytes);
            (b"RF64", chunk(b"ds64", &sizes.as_flattened()[..LONG_SIZES_LEN]))
        }
        _ if may_be_long => (b"RIFF", chunk(b"JUNK", &[0; LONG_SIZES_LEN])),
        _ => (b"RIFF", Vec::new()),
    };
    [&magic[..], &size(short.map(riff_len)), b"WAVE", &first, &layout, b"data", &size(short)]
        .concat()
}

fn format_chunk(format: Format) -> Vec<u8> {
    let tag = if matches!(format.encoding, Encoding::F32 | Encoding::F64) { FLOAT } else { PCM };
    let (frame_len, bits) = (frame_len(format) as u16, 8 * format.encoding.width() as u16);
    let extensible = format.channels > 2;
    let mut bytes = Vec::new();
    bytes.extend(if extensible { EXTENSIBLE } else { tag }.to_le_bytes());
    bytes.extend((format.channels as u16).to_le_bytes());
    bytes.extend(format.rate.to_le_bytes());
    bytes.extend(format.rate.saturating_mul(frame_len.into()).to_le_bytes());
    bytes.extend([frame_len, bits].map(u16::to_le_bytes).as_flattened());
    if extensible {
        bytes.extend([22, bits].map(u16::to_le_bytes).as_flattened());
        bytes.extend(format.speakers.to_le_bytes());
        bytes.extend(tag.to_le_bytes());
        bytes.extend(GUID_TAIL);
    } else if tag == FLOAT {
        bytes.extend(0_u16.to_le_bytes());
    }
    bytes
}

fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

#[cfg(test)]
mod tests {
    use super::super::header::Header;
    use super::*;

    #[test]
    fn past_four_gibibytes_the_header_becomes_rf64_in_the_same_room() {
        let format = Format { rate: 96_000, channels: 6, encoding: Encoding::I24, speakers: 0x3F };
        for (len, magic) in [(18, b"RIFF"), (PLAIN_LIMIT, b"RIFF"), (18 << 30, b"RF64")] {
            let bytes = header(format, Some(len), true);
            assert!(bytes.starts_with(magic));
            assert_eq!(bytes.len(), header(format, None, true).len());
            let read = Header::read(&mut &bytes[..]).unwrap();
            assert_eq!((read.format, read.data_len), (format, Some(len)));
        }
    }
}
