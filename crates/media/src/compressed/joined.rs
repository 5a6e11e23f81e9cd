//! Files that were joined end to end, as by `cat`, where a demuxer would stop or stumble.
//!
//! FLAC and Matroska are handed on one part at a time. MP3 needs only to lose the tags between its
//! parts, whose pictures would be taken for sound.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::input::Stream;
use crate::signature::Signature;

/// Enough to be sure of any seam.
const HEAD_LEN: usize = 13;

#[derive(Clone)]
pub struct Joined(Arc<Mutex<Parts>>);

struct Parts {
    input: Stream,
    /// The bytes with which a part starts.
    magic: &'static [u8],
    /// Read, but not yet handed on.
    held: Vec<u8>,
    /// The start of a part is no seam.
    is_at_start: bool,
}

enum Seam {
    Tag(usize),
    Part,
}

impl Joined {
    /// `None` if files of this kind cannot be joined.
    pub fn magic(signature: Signature) -> Option<&'static [u8]> {
        match signature {
            Signature::Mpeg => Some(b"ID3"),
            Signature::Flac => Some(b"fLaC"),
            Signature::Matroska => Some(b"\x1A\x45\xDF\xA3"),
            _ => None,
        }
    }

    pub fn new(input: Stream, magic: &'static [u8]) -> Self {
        Self(Arc::new(Mutex::new(Parts { input, magic, held: Vec::new(), is_at_start: true })))
    }

    /// Moves on to the next part, and returns whether there is one.
    pub fn advance(&mut self) -> io::Result<bool> {
        io::copy(self, &mut io::sink())?;
        let mut parts = self.parts();
        parts.is_at_start = true;
        Ok(!parts.held.is_empty())
    }

    fn parts(&self) -> MutexGuard<'_, Parts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let parts = &mut *self.parts();
        while let Some(seam) = parts.seam()? {
            let Seam::Tag(len) = seam else { return Ok(0) };
            let held = parts.held.drain(..len.min(parts.held.len())).len();
            io::copy(&mut (&mut parts.input).take((len - held) as u64), &mut io::sink())?;
        }
        // Up to the next place where a part could start.
        let Parts { held, magic, .. } = parts;
        let could_start = |at: &usize| magic.iter().zip(&held[*at..]).all(|(a, b)| a == b);
        let most = held.len().min(buffer.len());
        let count = (1..most).find(|at| held[*at] == magic[0] && could_start(at)).unwrap_or(most);
        buffer[..count].copy_from_slice(held.drain(..count).as_slice());
        parts.is_at_start &= count == 0;
        Ok(count)
    }
}

impl Parts {
    /// What comes next, if it is not more of this part.
    fn seam(&mut self) -> io::Result<Option<Seam>> {
        while self.held.len() < HEAD_LEN {
            let mut more = [0; 1 << 14];
            match self.input.read(&mut more)? {
                0 => return Ok(None),
                count => self.held.extend(&more[..count]),
            }
        }
        let head = self.held[..HEAD_LEN].strip_prefix(self.magic).filter(|_| !self.is_at_start);
        Ok(match (self.magic[0], head.unwrap_or_default()) {
            (b'I', [2..=4, 0, flags, rest @ ..]) if flags & 0x0F == 0 => {
                let (size, name) = rest.split_at(4);
                let is_name =
                    name.iter().all(|letter| letter.is_ascii_alphanumeric() || *letter == 0);
                let len = 10 + size.iter().fold(0, |len, byte| len << 7 | usize::from(*byte));
                (size.is_ascii() && is_name).then_some(Seam::Tag(len))
            }
            (b'f', [0 | 0x80, 0, 0, 34, ..]) => Some(Seam::Part),
            (0x1A, [0x80..=0xFF, 0x42, ..] | [1, 0, 0, 0, ..]) => Some(Seam::Part),
            _ => None,
        })
    }
}
