//! The shape of a stream of audio, and the tags that WAV gives it.

use super::samples::Encoding;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub channels: usize,
    /// The encoding that keeps its bit depth.
    pub encoding: Encoding,
    /// Which speaker each channel is for, as WAV's bit mask, or 0.
    pub speakers: u32,
}

pub const PCM: u16 = 1;
pub const FLOAT: u16 = 3;
pub const EXTENSIBLE: u16 = 0xFFFE;
/// In an extensible header, what follows the format's own tag.
pub const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
