//! WAV, read and written as a stream.
//!
//! hound writes live recordings, but it reads neither RF64, G.711, 64-bit floats nor a file of
//! unknown length, and cannot write to a pipe. Hence this module.

mod format;
mod header;
mod reader;
mod samples;
mod writer;

pub use format::Format;
pub use header::is_wav;
pub use reader::WavReader;
pub use samples::{Encoding, quantise};
pub use writer::WavWriter;
