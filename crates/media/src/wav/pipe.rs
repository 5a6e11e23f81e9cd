//! The samples of a WAV in a pipe, and of any that follow it, whatever their headers claim.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, OnceLock};

use super::header::{Header, Layout};
use super::spans::{JOINED_UNLIKE, PADDING_LEN, is_no_sound};
use crate::signature::Signature;
use crate::tags::Tags;

/// In a pipe, arecord and SoX give a length of about 2 GiB to mean "unknown".
const PLACEHOLDERS: std::ops::RangeInclusive<u64> = 0x7FFF_0000..=0x8000_0000;
/// No chunk after the sound is larger, and most samples that look like the start of one claim more.
const LARGEST_CHUNK: u64 = 32 << 20;

/// What was found wrong, once it has been.
pub type Fault = Arc<OnceLock<&'static str>>;

/// A pipe that can be looked into.
struct Peekable<R> {
    held: VecDeque<u8>,
    pipe: R,
}

impl<R: Read> Read for Peekable<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.held.is_empty() { self.pipe.read(buffer) } else { self.held.read(buffer) }
    }
}

pub struct PipeSpans<R> {
    input: Peekable<R>,
    layout: Layout,
    /// Of this part: the bytes that it still promises, if it says, and those that it has given.
    left: Option<u64>,
    given: u64,
    fault: Fault,
}

impl<R: Read> PipeSpans<R> {
    /// `pipe` is just past `header`.
    pub fn new(pipe: R, header: &Header, fault: Fault) -> Self {
        let mut this = Self {
            input: Peekable { held: VecDeque::new(), pipe },
            layout: header.layout,
            left: None,
            given: 0,
            fault,
        };
        this.begin(header);
        this
    }

    /// The bytes that this part still promises.
    pub fn promised(&self) -> Option<u64> {
        self.left
    }

    fn begin(&mut self, header: &Header) {
        (self.left, self.given) = (header.data_len.filter(|len| !PLACEHOLDERS.contains(len)), 0);
        if self.left.is_none() {
            self.fault.get_or_init(|| "its header gives no length");
        }
    }

    fn look(&mut self, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut self.input).take(len as u64).read_to_end(&mut bytes)?;
        bytes.iter().rev().for_each(|byte| self.input.held.push_front(*byte));
        Ok(bytes)
    }

    fn skip(&mut self, len: u64) -> io::Result<()> {
        io::copy(&mut (&mut self.input).take(len), &mut io::sink()).map(drop)
    }

    /// Passes over what follows a part. Returns whether more sound comes after that.
    fn find_more(&mut self) -> io::Result<bool> {
        let (mut is_odd, mut has_chunks) = (self.given % 2 == 1, false);
        loop {
            if is_odd && self.look(1)? == [0] {
                self.skip(1)?;
            }
            let bytes = self.look(12)?;
            if bytes.len() == 12 && Signature::of(&bytes) == Signature::Wav {
                let header = Header::read(&mut self.input, &mut Tags::default())
                    .map_err(io::Error::other)?;
                if header.layout != self.layout {
                    return Err(io::Error::other(JOINED_UNLIKE));
                }
                self.begin(&header);
                return Ok(true);
            }
            if let Some((_, size)) = self.layout.order.chunk_at(&bytes, LARGEST_CHUNK) {
                self.skip(8 + size)?;
                (is_odd, has_chunks) = (size % 2 == 1, true);
            } else if has_chunks || is_no_sound(&self.look(PADDING_LEN)?, self.given) {
                return Ok(false);
            } else {
                let is_empty = self.given == 0;
                self.fault.get_or_init(|| {
                    if is_empty {
                        "its header gives no length"
                    } else {
                        "its header gives too short a length"
                    }
                });
                self.left = None;
                return Ok(true);
            }
        }
    }
}

impl<R: Read> Read for PipeSpans<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == Some(0) {
            if !self.find_more()? {
                return Ok(0);
            }
        }
        let count = (&mut self.input).take(self.left.unwrap_or(u64::MAX)).read(buffer)?;
        if count == 0 && self.left.is_some() {
            self.fault.get_or_init(|| "it is cut short");
        }
        (self.left, self.given) =
            (self.left.map(|left| left - count as u64), self.given + count as u64);
        Ok(count)
    }
}
