//! All the audio that a WAV holds, whatever its header claims.

use std::io::{self, Read};

use anyhow::Result;
use symphonia::core::audio::conv::ConvertibleSample;

use super::format::Format;
use super::header::{Header, number};
use super::samples::Stored;

const BUFFER_LEN: usize = 1 << 16;
/// In a pipe, arecord and SoX give a length of about 2 GiB to mean "unknown".
const PIPE_PLACEHOLDERS: std::ops::RangeInclusive<u64> = 0x7FFF_0000..=0x8000_0000;

pub struct WavReader<R> {
    input: R,
    format: Format,
    stored: Stored,
    /// The bytes of audio that the header promises, if it is to be believed.
    promised: Option<u64>,
    /// The bytes of audio that there should turn out to be.
    expected: Option<u64>,
    taken: u64,
    buffer: Vec<u8>,
    /// Bytes at the start of `buffer` that are not decoded yet.
    held: usize,
}

impl<R: Read> WavReader<R> {
    /// `file_len` is `None` for a pipe.
    pub fn new(mut input: R, file_len: Option<u64>) -> Result<Self> {
        let Header { format, stored, data_start, data_len, riff_end } = Header::read(&mut input)?;
        let available = file_len.map(|len| len.saturating_sub(data_start));
        let mut start = Vec::new();
        let promised = match (data_len, available) {
            (Some(0), _) => {
                (&mut input).take(8).read_to_end(&mut start)?;
                let empty =
                    start.is_empty() || is_chunk(&start, riff_end.saturating_sub(data_start));
                start.truncate(if empty { 0 } else { 8 });
                empty.then_some(0)
            }
            (Some(len), None) if PIPE_PLACEHOLDERS.contains(&len) => None,
            // Some recorders run past 4 GiB and let the 32-bit length wrap.
            (Some(len), Some(available)) if available.saturating_sub(len) > u64::from(u32::MAX) => {
                None
            }
            (len, _) => len,
        };
        let expected = [promised, available].into_iter().flatten().min();
        let held = start.len();
        start.resize(BUFFER_LEN.max(format.channels * stored.width()), 0);
        Ok(Self {
            input,
            format,
            stored,
            promised,
            expected,
            taken: held as u64,
            buffer: start,
            held,
        })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn frames(&self) -> Option<u64> {
        self.expected.map(|len| len / self.frame_len() as u64)
    }

    /// Appends whole frames as soon as there are any. Returns false at the end.
    pub fn read<T: ConvertibleSample>(&mut self, samples: &mut Vec<T>) -> io::Result<bool> {
        while self.held < self.frame_len() {
            let left = self.promised.map_or(u64::MAX, |len| len - self.taken);
            match (&mut self.input).take(left).read(&mut self.buffer[self.held..]) {
                Ok(0) => return Ok(false),
                Ok(count) => {
                    (self.held, self.taken) = (self.held + count, self.taken + count as u64)
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        let whole = self.held - self.held % self.frame_len();
        self.stored.decode(&self.buffer[..whole], samples);
        self.buffer.copy_within(whole..self.held, 0);
        self.held -= whole;
        Ok(true)
    }

    /// What was amiss, once all has been read.
    pub fn warning(&self) -> Option<String> {
        let cause = match self.promised {
            Some(len) if self.taken < len => "it is cut short",
            _ if self.held > 0 => "it is cut short in the middle of a sample",
            None => "its header gives no length",
            Some(_) => return None,
        };
        Some(format!(
            "{cause}; all {} samples that it holds were read",
            self.taken / self.frame_len() as u64
        ))
    }

    fn frame_len(&self) -> usize {
        self.format.channels * self.stored.width()
    }
}

/// Whether these bytes open a chunk that fits in `room`, such as the tags after an empty recording.
fn is_chunk(bytes: &[u8], room: u64) -> bool {
    let named = |name: &[u8]| name.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ');
    bytes.len() == 8 && room < 1 << 30 && named(&bytes[..4]) && number(&bytes[4..]) + 8 <= room
}
