//! WAV's header and samples as bytes. Past 4 GiB a file becomes RF64.

use super::chunks::{EXTENSIBLE, FLOAT, GUID_TAIL, PCM, chunk};
use super::tagging;
use crate::format::Format;
use crate::tags::Tags;

/// The size of RF64's ds64 chunk, whose place a JUNK chunk holds until it is needed.
const LONG_SIZES_LEN: usize = 28;

pub struct WavEncoder {
    format: Format,
    /// The chunks between the sizes and the samples.
    chunks: Vec<u8>,
    may_be_long: bool,
}

impl WavEncoder {
    /// `frames` is the most that it is to hold, if that is known.
    pub fn new(format: Format, tags: &Tags, frames: Option<u64>) -> Self {
        let chunks = [chunk(b"fmt ", &format_chunk(format)), tagging::chunks(tags)].concat();
        let mut this = Self { format, chunks, may_be_long: false };
        this.may_be_long = frames.is_none_or(|frames| !this.is_short(frames));
        this
    }

    pub fn encode(&self, samples: &[f32], bytes: &mut Vec<u8>) {
        self.format.encoding.encode(samples, bytes);
    }

    /// Without `frames` it has the placeholder that readers of pipes expect. Its length never changes.
    pub fn header(&self, frames: Option<u64>) -> Vec<u8> {
        let spare = if self.may_be_long { 8 + LONG_SIZES_LEN } else { 0 };
        let riff_len = |len: u64| (4 + spare + self.chunks.len() + 8) as u64 + len + len % 2;
        let short = frames.filter(|frames| self.is_short(*frames)).map(|it| self.data_len(it));
        let size = |len: Option<u64>| len.map_or(u32::MAX, |len| len as u32).to_le_bytes();
        let (magic, first) = match frames {
            _ if !self.may_be_long => (b"RIFF", Vec::new()),
            Some(frames) if short.is_none() => {
                let len = self.data_len(frames);
                let sizes = [riff_len(len), len, frames, 0].map(u64::to_le_bytes);
                (b"RF64", chunk(b"ds64", &sizes.as_flattened()[..LONG_SIZES_LEN]))
            }
            _ => (b"RIFF", chunk(b"JUNK", &[0; LONG_SIZES_LEN])),
        };
        [
            &magic[..],
            &size(short.map(riff_len)),
            b"WAVE",
            &first,
            &self.chunks,
            b"data",
            &size(short),
        ]
        .concat()
    }

    fn data_len(&self, frames: u64) -> u64 {
        frames.saturating_mul(frame_len(self.format)).min(u64::MAX / 2)
    }

    /// Whether 32-bit sizes describe it.
    fn is_short(&self, frames: u64) -> bool {
        self.data_len(frames) + self.chunks.len() as u64 + 64 < u32::MAX.into()
    }
}

fn frame_len(format: Format) -> u64 {
    (format.channels * format.encoding.width()) as u64
}

fn format_chunk(format: Format) -> Vec<u8> {
    let tag = if format.encoding.is_float() { FLOAT } else { PCM };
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

#[cfg(test)]
mod tests {
    use super::super::header::Header;
    use super::*;
    use crate::format::Encoding;

    #[test]
    fn past_four_gibibytes_the_header_becomes_rf64_in_the_same_room() {
        let format = Format { rate: 96_000, channels: 6, encoding: Encoding::I24, speakers: 0x3F };
        let encoder = WavEncoder::new(format, &Tags::default(), None);
        for (frames, magic) in [(1, b"RIFF"), (238_609_200, b"RIFF"), (238_609_294, b"RF64")] {
            let bytes = encoder.header(Some(frames));
            assert!(bytes.starts_with(magic));
            assert_eq!(bytes.len(), encoder.header(None).len());
            let read = Header::read(&mut &bytes[..], &mut Tags::default()).unwrap();
            assert_eq!((read.layout.format, read.data_len), (format, Some(18 * frames)));
        }
    }
}
