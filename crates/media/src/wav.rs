//! WAV, read and written as a stream.
//!
//! hound writes the live recordings. It reads neither RF64, RIFX, G.711, ADPCM, 64-bit floats nor a file of unknown length, keeps
//! no tags, and cannot write to a pipe. Hence the rest of this module.

mod adpcm;
mod chunks;
mod encoder;
mod header;
mod pipe;
mod reader;
mod recording;
mod samples;
mod spans;
mod tagging;

pub use encoder::WavEncoder;
pub use reader::WavReader;
pub use recording::RecordingEncoder;
