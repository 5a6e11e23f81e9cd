//! Files: sound and text in, sound and pictures out.
//!
//! `reader` and `writer` choose among the formats, and ffmpeg stands in for those that we lack.

mod codec;
pub mod columns;
mod compressed;
pub mod destination;
mod ffmpeg;
mod file_writer;
mod flac;
mod format;
mod input;
mod kind;
mod ogg;
pub mod plot;
mod reader;
mod signature;
mod source;
pub mod spectrogram;
mod tags;
pub mod text;
mod wav;
mod write_behind;
mod writer;

pub use file_writer::FileWriter;
pub use format::{Encoding, Format, quantise};
pub use input::Input;
pub use kind::Kind;
pub use reader::Reader;
pub use signature::is_sound;
pub use source::{NoSound, Source};
pub use wav::WavReader;
pub use writer::Writer;
