//! Audio from a file or a pipe, told apart by its content and not by its name.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use anyhow::{Result, ensure};
use symphonia::core::audio::conv::ConvertibleSample;
use symphonia::core::io::ReadOnlySource;

use super::compressed::Compressed;
use super::edit_list;
use super::wav::{Format, WavReader, is_wav};

type Stream = Box<dyn Read + Send + Sync>;

/// An open file or pipe, with a look at its first bytes.
pub struct Input {
    start: Vec<u8>,
    rest: Rest,
}

enum Rest {
    File { file: File, len: u64 },
    Pipe(Stream),
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let mut rest = if path == "-" {
            ensure!(
                !io::IsTerminal::is_terminal(&io::stdin()),
                "it is a terminal; pipe something in, or name a file"
            );
            Rest::Pipe(Box::new(io::stdin()))
        } else {
            ensure!(!path.is_dir(), "it is a folder; name the files in it");
            let file = File::open(path)?;
            let about = file.metadata()?;
            if about.is_file() {
                Rest::File { file, len: about.len() }
            } else {
                Rest::Pipe(Box::new(file))
            }
        };
        let mut start = Vec::new();
        match &mut rest {
            Rest::File { file, .. } => {
                file.take(12).read_to_end(&mut start).and_then(|_| file.rewind())?
            }
            Rest::Pipe(pipe) => pipe.take(12).read_to_end(&mut start).map(drop)?,
        }
        ensure!(!start.is_empty(), "it is empty");
        Ok(Self { start, rest })
    }

    /// Whether it opens as one of the audio formats does.
    pub fn is_audio(&self) -> bool {
        let start = &self.start[..];
        let known =
            start.starts_with(b"fLaC") || start.starts_with(b"OggS") || start.starts_with(b"ID3");
        let tagged = is_wav(start)
            || known
            || start.starts_with(b"FORM")
            || start.get(4..8) == Some(b"ftyp");
        // A column's name could be spelt so too, but not with a binary size after it.
        tagged && !start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
    }

    pub fn into_stream(self) -> Stream {
        match self.rest {
            Rest::File { file, .. } => Box::new(file),
            Rest::Pipe(pipe) => Box::new(Cursor::new(self.start).chain(pipe)),
        }
    }
}

pub enum Reader {
    Wav(WavReader<Stream>),
    Compressed(Box<Compressed>),
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Input::open(path)?)
    }

    pub fn new(input: Input) -> Result<Self> {
        Ok(match input.rest {
            Rest::File { len, .. } if is_wav(&input.start) => {
                Self::Wav(WavReader::new(input.into_stream(), Some(len))?)
            }
            Rest::Pipe(_) if is_wav(&input.start) => {
                Self::Wav(WavReader::new(input.into_stream(), None)?)
            }
            Rest::File { mut file, .. } => {
                let edits = edit_list::read(&mut file);
                file.rewind()?;
                Self::Compressed(Box::new(Compressed::open(Box::new(file), &edits)?))
            }
            Rest::Pipe(_) => Self::Compressed(Box::new(Compressed::open(
                Box::new(ReadOnlySource::new(input.into_stream())),
                &[],
            )?)),
        })
    }

    pub fn format(&self) -> Format {
        match self {
            Self::Wav(wav) => wav.format(),
            Self::Compressed(other) => other.format(),
        }
    }

    /// The length, where it is known exactly before reading.
    pub fn exact_frames(&self) -> Option<u64> {
        match self {
            Self::Wav(wav) => wav.frames(),
            Self::Compressed(_) => None,
        }
    }

    /// The length, as well as it is known before reading.
    pub fn likely_frames(&self) -> Option<u64> {
        match self {
            Self::Wav(wav) => wav.frames(),
            Self::Compressed(other) => other.frames(),
        }
    }

    /// Replaces `samples` by the next interleaved frames. Returns false at the end.
    pub fn read<T: ConvertibleSample>(&mut self, samples: &mut Vec<T>) -> Result<bool> {
        samples.clear();
        match self {
            Self::Wav(wav) => Ok(wav.read(samples)?),
            Self::Compressed(other) => other.read(samples),
        }
    }

    /// What was amiss, once all has been read.
    pub fn warning(&self) -> Option<String> {
        match self {
            Self::Wav(wav) => wav.warning(),
            Self::Compressed(other) => other.warning(),
        }
    }
}
