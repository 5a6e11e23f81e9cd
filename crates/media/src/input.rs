//! An open file or pipe, with a look at its first bytes.

use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use tdc_system::nameless;
use tempfile::{NamedTempFile, TempPath};

use super::interrupt::{self, Interruptible};
use super::signature::{self, Signature};

/// More than any format takes to show which codec it holds.
const MOST_KEPT: usize = 4 << 20;

pub type Stream = Box<dyn Read + Send + Sync>;

pub struct Input {
    start: Vec<u8>,
    pub(super) place: Place,
    /// A pipe that had to be saved first.
    saved: Option<TempPath>,
    pub(super) was_pipe: bool,
}

pub(super) enum Place {
    File(File, PathBuf),
    Pipe(Pipe),
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path == "-" {
            ensure!(
                !io::stdin().is_terminal(),
                "it is a terminal; pipe something in, or name a file"
            );
            return Self::of_pipe(Box::new(io::stdin()));
        }
        ensure!(!path.is_dir(), "it is a folder; name a file in it");
        let mut file = File::open(path)?;
        if !file.metadata()?.is_file() {
            return Self::of_pipe(Box::new(file));
        }
        let start = first_bytes(&mut file)?;
        file.rewind()?;
        Ok(Self { start, place: Place::File(file, path.to_owned()), saved: None, was_pipe: false })
    }

    pub fn of_pipe(mut pipe: Stream) -> Result<Self> {
        if interrupt::finishes() {
            pipe = Box::new(Interruptible::new(pipe)?);
        }
        let start = first_bytes(&mut pipe)?;
        let rest = Box::new(Cursor::new(start.clone()).chain(pipe));
        let pipe = Pipe(Arc::new(Mutex::new(Kept { bytes: Some(Vec::new()), rest })));
        Ok(Self { start, place: Place::Pipe(pipe), saved: None, was_pipe: true })
    }

    /// As a file, if it is a pipe of a format that cannot be read from one.
    pub(super) fn readable(mut self) -> Result<Self> {
        let mut pipe = match &self.place {
            Place::Pipe(pipe) if !self.signature().streams() => pipe.clone(),
            _ => return Ok(self),
        };
        let mut save = || {
            let (mut file, path) = match nameless::create(&std::env::temp_dir()) {
                Ok(file) => (file, None),
                Err(_) => NamedTempFile::new()
                    .map(NamedTempFile::into_parts)
                    .map(|(file, path)| (file, Some(path)))?,
            };
            io::copy(&mut pipe, &mut file)?;
            file.rewind()?;
            let name = path.as_ref().map_or_else(|| nameless::path(&file), |it| it.to_path_buf());
            io::Result::Ok((Place::File(file, name), path))
        };
        (self.place, self.saved) = save().context("it must be saved before it can be read, and that failed; set TMPDIR to a folder with room")?;
        Ok(self)
    }

    pub(super) fn signature(&self) -> Signature {
        Signature::of(&self.start)
    }

    /// Whether it opens as one of the sound formats does.
    pub fn is_audio(&self) -> bool {
        self.signature() != Signature::Unknown && !signature::is_text(&self.start)
    }

    pub fn into_stream(self) -> Stream {
        match self.place {
            Place::File(file, _) => Box::new(file),
            Place::Pipe(pipe) => Box::new(pipe),
        }
    }
}

fn first_bytes(from: &mut dyn Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    ensure!(from.take(signature::LEN as u64).read_to_end(&mut start)? > 0, "it is empty");
    Ok(start)
}

/// A pipe that keeps its first bytes, so that ffmpeg can be given them if they show that it is needed.
#[derive(Clone)]
pub(super) struct Pipe(Arc<Mutex<Kept>>);

struct Kept {
    bytes: Option<Vec<u8>>,
    rest: Stream,
}

impl Pipe {
    /// `None` once too much has gone by.
    pub fn again(&self) -> Option<Stream> {
        let bytes = self.kept().bytes.take()?;
        Some(Box::new(Cursor::new(bytes).chain(self.clone())))
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = self.kept();
        let count = kept.rest.read(buffer)?;
        kept.bytes.take_if(|bytes| bytes.len() + count > MOST_KEPT);
        kept.bytes.iter_mut().for_each(|bytes| bytes.extend(&buffer[..count]));
        Ok(count)
    }
}
