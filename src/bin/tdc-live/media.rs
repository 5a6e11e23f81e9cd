//! Files: audio and text in, WAV and pictures out.

pub mod columns;
mod compressed;
pub mod destination;
mod edit_list;
pub mod plot;
mod reader;
pub mod spectrogram;
pub mod text;
pub mod wav;

pub use reader::{Input, Reader};
