//! ffmpeg and ffprobe, as programs on the PATH, for the formats that we lack.
//!
//! It is never handed a bare name, which it might take for an option, a pattern or a URL. It may
//! open only local files, and none of the formats that point to other files.

mod codecs;
mod decoding;
mod encoder;
mod listing;
mod muxing;
mod probe;
mod process;

pub use decoding::{Decoding, Wanted};
pub use encoder::Encoder;
pub use listing::Contents;
pub use probe::contents;
pub use process::is_installed;

pub const INSTALL: &str = "install ffmpeg, with its ffprobe, on the PATH";
