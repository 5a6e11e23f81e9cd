//! Sound from a file or a pipe, told apart by its content and not by its name.
//!
//! Our own readers go first. Where one cannot vouch for a file, at the start, part-way or at its
//! end, ffmpeg takes over. Without ffmpeg the file is then refused, or the warning stands.

use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::Path;

use anyhow::{Error, Result, anyhow, bail};

use super::compressed::Compressed;
use super::ffmpeg::{self, Contents, Decoding, Wanted};
use super::format::Format;
use super::input::{Input, Place, Stream};
use super::ogg::OggReader;
use super::signature::Signature;
use super::source::{About, Lacking, NoSound, NoSuchTrack, Source};
use super::wav::WavReader;

const UNKNOWN: &str =
    "it is not WAV, FLAC, MP3, M4A, Ogg, WebM or any other sound that tdc-live knows";

pub struct Reader {
    source: Box<dyn Source>,
    about: About,
    input: Input,
    /// Whether ffmpeg may still take over.
    has_second: bool,
    frames: u64,
    /// Why ffmpeg took over, if it was for a fault in the file.
    fault: Option<String>,
}

impl Reader {
    /// `track` counts sound tracks from 1.
    pub fn open(path: &Path, track: Option<usize>) -> Result<Self> {
        Self::new(Input::open(path)?, track)
    }

    pub fn new(input: Input, track: Option<usize>) -> Result<Self> {
        let input = input.readable()?;
        let (signature, wanted) = (input.signature(), Wanted { track, ..Wanted::default() });
        let error = match signature {
            Signature::Unknown if ffmpeg::is_installed() => anyhow!(UNKNOWN),
            _ => match built_in(&input, track) {
                Ok(source) if source.prefers_ffmpeg() && ffmpeg::is_installed() => {
                    Lacking("AAC of no known length".into()).into()
                }
                Ok(source) => return Ok(Self::with(source, input, signature != Signature::Wav)),
                Err(error) if error.is::<NoSuchTrack>() || error.is::<NoSound>() => bail!(error),
                Err(error) if signature == Signature::Wav && !error.is::<Lacking>() => bail!(error),
                Err(_) if signature == Signature::Unknown => anyhow!(UNKNOWN),
                Err(error) => error,
            },
        };
        Ok(Self::with(through_ffmpeg(&input, wanted, &error)?, input, false))
    }

    /// Samples with no header.
    pub fn raw(path: &Path, format: Format) -> Result<Self> {
        let input = Input::open(path)?;
        Ok(Self::with(Box::new(WavReader::of_raw(stream(&input)?, format)?), input, false))
    }

    /// As ffmpeg, and so most players, decode it.
    pub fn through_ffmpeg(path: &Path, track: usize) -> Result<Self> {
        let source = Decoding::of_file(path, Wanted { track: Some(track), ..Wanted::default() })?;
        Ok(Self::with(Box::new(source), Input::open(path)?, false))
    }

    /// On the picture's clock: silence fills the time before the sound starts, and any gap in it.
    pub fn in_step(path: &Path, track: Option<usize>) -> Result<Self> {
        let input = Input::open(path)?;
        let Place::File(_, path) = &input.place else {
            bail!("a picture cannot be copied from a pipe; name the file")
        };
        let source = Decoding::of_file(path, Wanted { track, in_step: true, ..Wanted::default() })?;
        Ok(Self::with(Box::new(source), input, false))
    }

    fn with(source: Box<dyn Source>, input: Input, has_second: bool) -> Self {
        log::info!("reading {:?} as {:?}", input.signature(), source.about().format);
        Self { about: source.about().clone(), source, input, has_second, frames: 0, fault: None }
    }

    pub fn format(&self) -> Format {
        self.about.format
    }

    pub(super) fn about(&self) -> &About {
        &self.about
    }

    /// The length, where it is known exactly before reading.
    pub fn frames(&self) -> Option<u64> {
        self.about.frames
    }

    pub(super) fn claimed_frames(&self) -> Option<u64> {
        self.source.claimed_frames()
    }

    /// A pipe cannot be opened twice.
    pub fn is_file(&self) -> bool {
        !self.input.was_pipe
    }

    /// As ffmpeg lists it, for a format that may hold more than our own readers see.
    pub(super) fn contents(&self) -> Option<Contents> {
        let holds_more = !matches!(
            self.input.signature(),
            Signature::Wav | Signature::Flac | Signature::Unknown
        );
        ffmpeg::contents(self.path().filter(|_| holds_more && ffmpeg::is_installed())?).ok()
    }

    pub(super) fn path(&self) -> Option<&Path> {
        match &self.input.place {
            Place::File(_, path) => Some(path),
            Place::Pipe(_) => None,
        }
    }

    /// Which sound track it reads, from 1, and how many there are.
    pub fn track(&self) -> (usize, usize) {
        (self.about.track.index + 1, self.about.track.count)
    }

    /// The share that has been read, roughly.
    pub fn progress(&self) -> f64 {
        let share = |mut file: &File| {
            Some(file.stream_position().ok()? as f64 / file.metadata().ok()?.len() as f64)
        };
        let Place::File(file, _) = &self.input.place else { return 0.0 };
        self.source.progress().or_else(|| share(file)).unwrap_or(0.0)
    }

    /// Replaces `samples` by the next interleaved frames. Returns false at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.read_by(samples, |source, samples| source.read(samples))
    }

    /// The same, with every bit of the deepest formats.
    pub fn read_exactly(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        self.read_by(samples, |source, samples| source.read_exactly(samples))
    }

    fn read_by<T>(
        &mut self,
        samples: &mut Vec<T>,
        read: fn(&mut dyn Source, &mut Vec<T>) -> Result<bool>,
    ) -> Result<bool> {
        samples.clear();
        let outcome = read(&mut *self.source, samples);
        let ends_in_doubt =
            || self.source.may_hold_more() && self.path().is_some() && ffmpeg::is_installed();
        let (doubt, fault) = match outcome {
            Err(error) if self.has_second => {
                let fault =
                    (!error.is::<Lacking>()).then(|| format!("{error}; ffmpeg read the rest"));
                (error, fault)
            }
            Ok(false) if self.has_second && ends_in_doubt() => (
                anyhow!("it is cut short or damaged"),
                Some("it is cut short or damaged; all that ffmpeg finds in it was read".into()),
            ),
            more => {
                self.frames += (samples.len() / self.format().channels) as u64;
                return more;
            }
        };
        let wanted = Wanted {
            track: Some(self.track().0),
            resume: Some((self.format(), self.frames)),
            in_step: false,
        };
        (self.source, self.has_second) = (through_ffmpeg(&self.input, wanted, &doubt)?, false);
        self.fault = fault;
        self.read_by(samples, read)
    }

    /// What was amiss, once all has been read.
    pub fn warning(&self) -> Option<String> {
        self.fault.clone().or_else(|| self.source.warning())
    }
}

fn stream(input: &Input) -> Result<Stream> {
    Ok(match &input.place {
        Place::File(file, _) => Box::new(file.try_clone()?),
        Place::Pipe(pipe) => Box::new(pipe.clone()),
    })
}

fn built_in(input: &Input, track: Option<usize>) -> Result<Box<dyn Source>> {
    Ok(match (input.signature(), &input.place) {
        (Signature::Foreign(name), _) => bail!(Lacking(name.into())),
        (Signature::Wav, Place::File(file, _)) => {
            Box::new(WavReader::of_file(file.try_clone()?, track)?)
        }
        (Signature::Wav, _) => Box::new(WavReader::of_pipe(stream(input)?, track)?),
        (Signature::Ogg, _) => Box::new(OggReader::new(BufReader::new(stream(input)?), track)?),
        (signature, Place::File(file, _)) => {
            Box::new(Compressed::of_file(file.try_clone()?, signature, track)?)
        }
        (signature, _) => Box::new(Compressed::of_pipe(stream(input)?, signature, track)?),
    })
}

/// `ours` is why our own reader gave up.
fn through_ffmpeg(input: &Input, wanted: Wanted, ours: &Error) -> Result<Box<dyn Source>> {
    log::info!("handing over to ffmpeg: {ours:#}");
    if !ffmpeg::is_installed() {
        let doubt = if ours.is::<Lacking>() { "" } else { ", which may be able to read it" };
        bail!("{ours:#}; {}{doubt}", ffmpeg::INSTALL);
    }
    let decoding = match &input.place {
        Place::File(_, path) => Decoding::of_file(path, wanted),
        Place::Pipe(pipe) => match pipe.again() {
            Some(stream) => Decoding::of_pipe(stream, wanted),
            None => bail!("{ours:#}; save it as a file, and clean that"),
        },
    };
    match decoding {
        Ok(decoding) => Ok(Box::new(decoding)),
        Err(error) if error.is::<NoSuchTrack>() || error.is::<NoSound>() => Err(error),
        Err(error) => bail!("{ours:#}, and {error:#}; see whether a player opens it"),
    }
}
