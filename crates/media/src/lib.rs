//! Sound files and pipes, in and out.
//!
//! `reader` and `writer` choose among the formats, and ffmpeg stands in for those that we lack.

mod codec;
mod compressed;
mod despiked;
pub mod destination;
mod ffmpeg;
mod file_writer;
mod flac;
mod format;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod input;
mod interrupt;
mod kind;
mod mono;
mod reader;
mod resampled;
mod signature;
mod source;
mod tags;
mod target;
mod wav;
mod write_behind;
mod writer;

pub use file_writer::FileWriter;
pub use format::{Encoding, Format, quantise};
pub use input::Input;
pub use interrupt::{finish_on_interrupt, was_interrupted};
pub use kind::Kind;
pub use reader::Reader;
pub use signature::is_sound;
pub use source::NoSound;
pub use target::{Remark, Target};
pub use writer::Writer;
