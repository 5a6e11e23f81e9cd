//! WAV, read and written as a stream.
//!
//! hound writes live recordings, but it reads neither RF64, G.711, 64-bit floats nor a file of
//! unknown length, and cannot write to a pipe. Hence this module.

mod header;
mod reader;
mod samples;
mod writer;

pub use header::is_wav;
pub use reader::WavReader;
pub use samples::{Encoding, quantise};
pub use writer::WavWriter;

/// The shape of a stream of audio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub channels: usize,
    /// The encoding that keeps its bit depth.
    pub encoding: Encoding,
    /// Which speaker each channel is for, as WAV's bit mask, or 0.
    pub speakers: u32,
}

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// In an extensible header, what follows the format's own tag.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
