//! FLAC's header and frames as bytes. flac-codec encodes the frames.
//!
//! The header is written here, so that a recording's can be kept true while the file grows.

use std::cell::RefCell;
use std::io::{self, Write};

use anyhow::{Result, ensure};
use flac_codec::encode::{FlacStreamWriter, Options};
use symphonia::core::checksum::Md5;
use symphonia::core::io::Monitor;

use super::format::{Encoding, Format, quantise};
use super::tags::Tags;

/// The most that a block of metadata holds.
const LARGEST_BLOCK: usize = (1 << 24) - 1;

pub struct FlacEncoder {
    frames: FlacStreamWriter<Outbox>,
    format: Format,
    bits: u32,
    block_len: usize,
    /// The blocks of metadata after the first.
    tags: Vec<u8>,
    /// Less than a block.
    waiting: Vec<i32>,
    raw: Vec<u8>,
    checksum: Md5,
    has_ended: bool,
}

impl FlacEncoder {
    pub fn new(format: Format, tags: &Tags) -> Result<Self> {
        let Format { rate, channels, encoding, speakers } = format;
        ensure!(channels <= 8, "FLAC holds at most 8 channels, not {channels}; write a .wav");
        let is_held = rate < 1 << 16 || (rate % 10 == 0 && rate / 10 < 1 << 16);
        ensure!(is_held, "FLAC has no room for a rate of {rate} Hz; write a .wav");
        let mut tags = tags.clone();
        if channels > 2 && speakers != 0 {
            tags.add_speakers(speakers);
        }
        let options = Options::default().fast_channel_correlation(true).max_partition_order(3)?;
        Ok(Self {
            frames: FlacStreamWriter::new(Outbox, options.max_lpc_order(Some(6))?),
            format,
            // Few programs read FLAC of 32 bits.
            bits: if encoding == Encoding::U8 { 8 } else { 8 * encoding.width().min(3) as u32 },
            // At most an eighth of a second waits here, where `kill -9` would lose it.
            block_len: if rate >= 32_000 { 4_096 } else { 1_024 },
            tags: metadata(&tags),
            waiting: Vec::new(),
            raw: Vec::new(),
            checksum: Md5::default(),
            has_ended: false,
        })
    }

    /// Replaces `bytes` by all the whole blocks that there now are, and returns their frames.
    pub fn encode(&mut self, samples: &[f32], bytes: &mut Vec<u8>) -> io::Result<u64> {
        self.waiting.extend(samples.iter().map(|sample| quantise(*sample, self.bits)));
        let block = self.block_len * self.format.channels;
        self.emit(self.waiting.len() / block * block, bytes)
    }

    /// The same, for the last and shorter block.
    pub fn end(&mut self, bytes: &mut Vec<u8>) -> io::Result<u64> {
        self.has_ended = true;
        self.emit(self.waiting.len(), bytes)
    }

    fn emit(&mut self, count: usize, bytes: &mut Vec<u8>) -> io::Result<u64> {
        let Format { rate, channels, .. } = self.format;
        OUTBOX.with_borrow_mut(Vec::clear);
        for block in self.waiting[..count].chunks(self.block_len * channels) {
            self.frames.write(rate, channels as u8, self.bits, block).map_err(io::Error::other)?;
            self.raw.clear();
            let wide = block.iter().map(|sample| sample.to_le_bytes());
            match self.bits {
                8 => self.raw.extend(wide.map(|[a, ..]| a)),
                16 => self.raw.extend(wide.flat_map(|[a, b, ..]| [a, b])),
                _ => self.raw.extend(wide.flat_map(|[a, b, c, _]| [a, b, c])),
            }
            self.checksum.process_buf_bytes(&self.raw);
        }
        self.waiting.drain(..count);
        bytes.clear();
        OUTBOX.with_borrow_mut(|encoded| std::mem::swap(bytes, encoded));
        Ok((count / channels) as u64)
    }

    /// `is_whole` is whether all that was encoded is in the file, so that the checksum holds.
    pub fn header(&self, frames: Option<u64>, is_whole: bool) -> Vec<u8> {
        let Format { rate, channels, .. } = self.format;
        let shape = u64::from(rate) << 44
            | (channels as u64 - 1) << 41
            | u64::from(self.bits - 1) << 36
            | frames.filter(|frames| *frames < 1 << 36).unwrap_or(0);
        let block_len = (self.block_len as u16).to_be_bytes();
        let checksum = if self.has_ended && is_whole { self.checksum.md5() } else { [0; 16] };
        let about = [&block_len[..], &block_len, &[0; 6], &shape.to_be_bytes(), &checksum].concat();
        [b"fLaC", &block(0, &about)[..], &self.tags].concat()
    }
}

fn metadata(tags: &Tags) -> Vec<u8> {
    const LAST: u8 = 0x80;
    const FRONT_COVER: u32 = 3;
    let counted = |bytes: &[u8]| [&(bytes.len() as u32).to_be_bytes(), bytes].concat();
    let picture = tags.cover.as_ref().map_or(Vec::new(), |(kind, data)| {
        // No description, and the picture itself gives its size and colours.
        block(
            6,
            &[&FRONT_COVER.to_be_bytes(), &*counted(kind.as_bytes()), &[0; 20], &counted(data)]
                .concat(),
        )
    });
    let comments = Some(tags.comments()).filter(|comments| comments.len() <= LARGEST_BLOCK);
    [picture, block(LAST | 4, &comments.unwrap_or_else(|| Tags::default().comments()))].concat()
}

fn block(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[kind], &(body.len() as u32).to_be_bytes()[1..], body].concat()
}

thread_local!(static OUTBOX: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

/// flac-codec never gives its writer back, and writes a byte at a time, too often for a lock.
struct Outbox;

impl Write for Outbox {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        OUTBOX.with_borrow_mut(|encoded| encoded.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
