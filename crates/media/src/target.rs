//! What is asked of an output, and what it has to say in return.

use super::format::Encoding;
use super::kind::Kind;

#[derive(Clone, Copy)]
pub struct Target {
    pub kind: Kind,
    /// In bits a second, for a lossy codec. `None` leaves it where its loss is hard to hear.
    pub bitrate: Option<u32>,
    /// For WAV, FLAC or bare samples. `None` keeps the input's depth.
    pub encoding: Option<Encoding>,
}

pub enum Remark {
    /// Some of the sound is not as it was.
    Warning(String),
    /// Something that goes with the sound was changed or left out.
    Note(String),
}
