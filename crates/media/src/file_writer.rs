//! WAV, FLAC or bare samples into a file or a pipe.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use anyhow::Result;

use super::flac::FlacEncoder;
use super::format::{Encoding, Format};
use super::kind::Kind;
use super::tags::Tags;
use super::wav::{RecordingEncoder, WavEncoder};

pub struct FileWriter {
    file: File,
    encoder: Encoder,
    channels: usize,
    bytes: Vec<u8>,
    /// The frames and the bytes that have been written whole, the header's among them.
    frames: u64,
    len: u64,
    has_failed: bool,
}

enum Encoder {
    Wav(WavEncoder),
    Recording(RecordingEncoder),
    Raw(Encoding),
    Flac(Box<FlacEncoder>),
}

impl FileWriter {
    /// Its header says that it is empty, and a WAV must be ended short of 4 GiB.
    pub fn for_recording(file: File, kind: Kind, format: Format) -> Result<Self> {
        match kind {
            Kind::Wav => Self::with(
                file,
                Encoder::Recording(RecordingEncoder::new(format)?),
                format,
                Some(0),
            ),
            _ => Self::new(file, kind, format, &Tags::default(), Some(0)),
        }
    }

    pub(super) fn new(
        file: File,
        kind: Kind,
        format: Format,
        tags: &Tags,
        frames: Option<u64>,
    ) -> Result<Self> {
        let encoder = match kind {
            Kind::Flac => Encoder::Flac(Box::new(FlacEncoder::new(format, tags)?)),
            Kind::Raw => Encoder::Raw(format.encoding),
            // A pipe's header is never rewritten, so it needs no room for RF64, and stays plain.
            _ if !file.metadata().is_ok_and(|about| about.is_file()) => {
                Encoder::Wav(WavEncoder::new(format, tags, frames.or(Some(0))))
            }
            _ => Encoder::Wav(WavEncoder::new(format, tags, frames)),
        };
        Self::with(file, encoder, format, frames)
    }

    fn with(file: File, encoder: Encoder, format: Format, frames: Option<u64>) -> Result<Self> {
        let channels = format.channels;
        let mut this = Self {
            file,
            encoder,
            channels,
            bytes: Vec::new(),
            frames: 0,
            len: 0,
            has_failed: false,
        };
        this.bytes = this.header(frames);
        this.put(0)?;
        Ok(this)
    }

    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        let mut frames = (samples.len() / self.channels) as u64;
        match &mut self.encoder {
            Encoder::Flac(flac) => frames = flac.encode(samples, &mut self.bytes)?,
            Encoder::Wav(wav) => wav.encode(samples, &mut self.bytes),
            Encoder::Recording(wav) => wav.encode(samples, &mut self.bytes)?,
            Encoder::Raw(encoding) => encoding.encode(samples, &mut self.bytes),
        }
        self.put(frames)?;
        if let Encoder::Recording(wav) = &mut self.encoder {
            wav.confirm();
        }
        Ok(())
    }

    /// Writes what the encoder still holds. A pipe needs no more than this.
    pub fn end(&mut self) -> io::Result<()> {
        let Encoder::Flac(flac) = &mut self.encoder else { return Ok(()) };
        let frames = flac.end(&mut self.bytes)?;
        self.put(frames)
    }

    /// Makes the header true of what has been written whole.
    pub fn update_header(&mut self) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(&self.header(Some(self.frames)))?;
        self.file.seek(SeekFrom::Start(self.len)).map(drop)
    }

    /// Leaves the header and the file's length agreeing, even after a write that failed half-way.
    pub fn close(&mut self) -> io::Result<()> {
        self.file.set_len(self.len)?;
        self.update_header()?;
        let is_odd =
            matches!(self.encoder, Encoder::Wav(_) | Encoder::Recording(_)) && self.len % 2 == 1;
        self.file.write_all(&[0][..usize::from(is_odd)])
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    fn header(&self, frames: Option<u64>) -> Vec<u8> {
        match &self.encoder {
            Encoder::Wav(wav) => wav.header(frames),
            Encoder::Recording(wav) => wav.header(),
            Encoder::Raw(_) => Vec::new(),
            Encoder::Flac(flac) => flac.header(frames, !self.has_failed),
        }
    }

    /// After a failure the file is whole, as far as it goes, and takes no more.
    fn put(&mut self, frames: u64) -> io::Result<()> {
        if self.has_failed {
            return Err(io::Error::other("an earlier write has failed"));
        }
        if let Err(error) = self.file.write_all(&self.bytes) {
            self.has_failed = true;
            // A pipe cannot be closed so, and is no worse for the try.
            let _ = self.close();
            return Err(error);
        }
        (self.frames, self.len) = (self.frames + frames, self.len + self.bytes.len() as u64);
        Ok(())
    }
}
