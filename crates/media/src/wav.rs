//! WAV, read and written as a stream.
//!
//! hound reads neither RF64, RIFX, G.711, ADPCM, 64-bit floats nor a file of unknown length, keeps
//! no tags, and cannot write to a pipe. Hence this module.

mod adpcm;
mod chunks;
mod encoder;
mod header;
mod reader;
mod samples;
mod spans;
mod tagging;

pub use encoder::WavEncoder;
pub use reader::WavReader;
