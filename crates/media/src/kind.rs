//! The kinds of file that can be written, each known by its name's ending.

use std::path::Path;

use anyhow::{Context, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Wav,
    Flac,
    Mp3,
    M4a,
    M4b,
    Opus,
    Ogg,
    Mp4,
    Mov,
    Mkv,
    Webm,
    /// Samples with no header. No name stands for it.
    Raw,
}

const EXTENSIONS: [(&str, Kind); 11] = [
    ("wav", Kind::Wav),
    ("flac", Kind::Flac),
    ("mp3", Kind::Mp3),
    ("m4a", Kind::M4a),
    ("m4b", Kind::M4b),
    ("opus", Kind::Opus),
    ("ogg", Kind::Ogg),
    ("mp4", Kind::Mp4),
    ("mov", Kind::Mov),
    ("mkv", Kind::Mkv),
    ("webm", Kind::Webm),
];

impl Kind {
    pub fn named(extension: &str) -> Option<Self> {
        EXTENSIONS.iter().find(|(own, _)| own.eq_ignore_ascii_case(extension)).map(|it| it.1)
    }

    pub fn of(path: &Path) -> Result<Self> {
        path.extension().and_then(|it| Self::named(it.to_str()?)).with_context(|| {
            format!(
                "{} names no type that tdc-live writes; end it in .{}",
                path.display(),
                Self::all().join(", .")
            )
        })
    }

    pub fn all() -> [&'static str; EXTENSIONS.len()] {
        EXTENSIONS.map(|(extension, _)| extension)
    }

    pub fn extension(self) -> &'static str {
        EXTENSIONS.get(self as usize).map_or("raw", |it| it.0)
    }

    /// Whether it can be written without ffmpeg.
    pub fn is_built_in(self) -> bool {
        matches!(self, Self::Wav | Self::Flac | Self::Raw)
    }

    /// Whether the input's picture and other tracks are copied into it.
    pub fn is_video(self) -> bool {
        matches!(self, Self::Mp4 | Self::Mov | Self::Mkv | Self::Webm)
    }
}
