//! Sound from a file or a pipe, told apart by its content and not by its name.
//!
//! The decoder is chosen once, before any sound is read: ours if it can read all of the input, and
//! else ffmpeg.

use std::fs::File;
use std::io::Seek;
use std::path::Path;

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::compressed::{Compressed, Demuxer};
use super::despiked::Despiked;
use super::ffmpeg::{self, Contents, Decoding, Wanted};
use super::format::Format;
use super::input::{Input, Place, Stream};
use super::mono::Mono;
use super::resampled::Resampled;
use super::signature::Signature;
use super::source::{About, Damaged, Lacking, NoSound, NoSuchTrack, Source};
use super::wav::WavReader;

const UNKNOWN: &str =
    "it is not WAV, FLAC, MP3, M4A, Ogg, WebM or any other sound that tdc-live knows";
const AS_A_FILE: &str = "save it as a file, and clean that";

pub struct Reader {
    source: Box<dyn Source>,
    input: Input,
    /// Whether damage is why ffmpeg reads it.
    is_damaged: bool,
}

impl Reader {
    /// `track` counts sound tracks from 1.
    pub fn open(path: &Path, track: Option<usize>) -> Result<Self> {
        Self::new(Input::open(path)?, track)
    }

    pub fn new(input: Input, track: Option<usize>) -> Result<Self> {
        let input = input.readable()?;
        let why = match built_in(&input, track) {
            Ok(source) => return Ok(Self::with(source, input)),
            Err(error) if error.is::<NoSuchTrack>() || error.is::<NoSound>() => bail!(error),
            Err(error) if input.signature() == Signature::Wav && !error.is::<Lacking>() => {
                bail!(error)
            }
            Err(_) if input.signature() == Signature::Unknown => anyhow!(UNKNOWN),
            Err(error) => error,
        };
        let source = through_ffmpeg(&input, Wanted { track, in_step: false }, &why)?;
        Ok(Self { is_damaged: why.is::<Damaged>(), ..Self::with(source, input) })
    }

    /// Samples with no header.
    pub fn raw(path: &Path, format: Format) -> Result<Self> {
        Self::headerless(Input::open(path)?, format)
    }

    /// Samples with no header.
    pub fn headerless(input: Input, format: Format) -> Result<Self> {
        Ok(Self::with(Box::new(WavReader::of_raw(stream(&input)?, format)?), input))
    }

    /// As ffmpeg, and so most players, decode it.
    pub fn through_ffmpeg(path: &Path, track: usize) -> Result<Self> {
        let source = Decoding::of_file(path, Wanted { track: Some(track), in_step: false })?;
        Ok(Self::with(Box::new(source), Input::open(path)?))
    }

    /// On the picture's clock: silence fills the time before the sound starts, and any gap in it.
    pub fn in_step(path: &Path, track: Option<usize>) -> Result<Self> {
        let input = Input::open(path)?;
        let Place::File(_, path) = &input.place else {
            bail!("a picture cannot be copied from a pipe; name the file")
        };
        let source = Decoding::of_file(path, Wanted { track, in_step: true })?;
        Ok(Self::with(Box::new(source), input))
    }

    fn with(source: Box<dyn Source>, input: Input) -> Self {
        log::info!("reading {:?} as {:?}", input.signature(), source.about().format);
        Self { source, input, is_damaged: false }
    }

    /// Before anything is read, as are the next two. Only floats can hold a spike.
    pub fn despiked(self) -> Self {
        match self.format().encoding.is_float() {
            true => Self { source: Box::new(Despiked::new(self.source)), ..self },
            false => self,
        }
    }

    pub fn in_mono(self) -> Self {
        match self.format().channels {
            1 => self,
            _ => Self { source: Box::new(Mono::new(self.source)), ..self },
        }
    }

    pub fn at_rate(self, rate: u32) -> Result<Self> {
        if rate == self.format().rate {
            return Ok(self);
        }
        Ok(Self { source: Box::new(Resampled::new(self.source, rate)?), ..self })
    }

    pub fn format(&self) -> Format {
        self.about().format
    }

    pub(super) fn about(&self) -> &About {
        self.source.about()
    }

    /// The length, where it is known exactly before reading.
    pub fn frames(&self) -> Option<u64> {
        self.about().frames
    }

    pub(super) fn claimed_frames(&self) -> Option<u64> {
        self.source.claimed_frames()
    }

    /// A pipe cannot be opened twice.
    pub fn is_file(&self) -> bool {
        !self.input.was_pipe
    }

    /// As ffprobe lists it, for a format that may hold more than our own readers see.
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
        (self.about().track.index + 1, self.about().track.count)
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
        samples.clear();
        self.source.read(samples).map_err(|error| self.with_way_out(error))
    }

    /// The same, with every bit of the deepest formats.
    pub fn read_exactly(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        samples.clear();
        self.source.read_exactly(samples).map_err(|error| self.with_way_out(error))
    }

    /// For what was not foreseen, since it is a pipe or there is no ffmpeg to choose.
    fn with_way_out(&self, error: Error) -> Error {
        if !error.is::<Lacking>() && !error.is::<Damaged>() {
            error
        } else if !ffmpeg::is_installed() {
            without_ffmpeg(&error)
        } else if self.path().is_none() {
            anyhow!("{error}; {AS_A_FILE}")
        } else {
            anyhow!("{error}; convert it to WAV with ffmpeg, and clean that")
        }
    }

    /// What was amiss, once all has been read.
    pub fn warning(&self) -> Option<String> {
        let damage = "it is cut short or damaged; all that ffmpeg finds in it was read";
        self.is_damaged.then(|| damage.into()).or_else(|| self.source.warning())
    }
}

fn stream(input: &Input) -> Result<Stream> {
    Ok(match &input.place {
        Place::File(file, _) => Box::new(file.try_clone()?),
        Place::Pipe(pipe) => Box::new(pipe.clone()),
    })
}

/// Fails if ffmpeg is needed, or is there and would do better.
fn built_in(input: &Input, track: Option<usize>) -> Result<Box<dyn Source>> {
    let (signature, has_choice) = (input.signature(), ffmpeg::is_installed());
    let demuxer = match (signature, &input.place) {
        (Signature::Foreign(name), _) => bail!(Lacking(name.into())),
        // symphonia finds MP3 frames in almost anything.
        (Signature::Unknown, _) if has_choice => bail!(UNKNOWN),
        (Signature::Wav, Place::File(file, _)) => {
            return Ok(Box::new(WavReader::of_file(file.try_clone()?, track)?));
        }
        (Signature::Wav, _) => return Ok(Box::new(WavReader::of_pipe(stream(input)?, track)?)),
        (_, Place::Pipe(_)) => Demuxer::of_pipe(stream(input)?, signature, track)?,
        (_, Place::File(file, _)) => {
            let open = || Demuxer::of_file(file.try_clone()?, signature, track);
            if has_choice {
                look_through(open()?, signature)?;
            }
            open()?
        }
    };
    let source = Compressed::new(demuxer)?;
    ensure!(!(has_choice && source.is_bare_aac()), Lacking("bare AAC".into()));
    Ok(Box::new(source))
}

/// Passes over every packet without decoding it, to meet now what would stop our reader later.
fn look_through(mut demuxer: Demuxer, signature: Signature) -> Result<()> {
    while demuxer.next()?.is_some() {}
    // In the other formats, we find the next good packet as well as ffmpeg does.
    let may_hold_more = matches!(signature, Signature::Mp4 | Signature::Matroska);
    ensure!(!(may_hold_more && demuxer.is_cut()), Damaged(String::new()));
    Ok(())
}

fn without_ffmpeg(why: &Error) -> Error {
    let doubt = if why.is::<Lacking>() { "" } else { ", which may be able to read it" };
    anyhow!("{why:#}; {}{doubt}", ffmpeg::INSTALL)
}

/// `ours` is why our own reader was not chosen.
fn through_ffmpeg(input: &Input, wanted: Wanted, ours: &Error) -> Result<Box<dyn Source>> {
    log::info!("ffmpeg is chosen: {ours:#}");
    ensure!(ffmpeg::is_installed(), without_ffmpeg(ours));
    let decoding = match &input.place {
        Place::File(_, path) => Decoding::of_file(path, wanted),
        Place::Pipe(pipe) => match pipe.again() {
            Some(stream) => Decoding::of_pipe(stream, wanted),
            None => bail!("{ours:#}; {AS_A_FILE}"),
        },
    };
    match decoding {
        Ok(decoding) => Ok(Box::new(decoding)),
        Err(error) if error.is::<NoSuchTrack>() || error.is::<NoSound>() => Err(error),
        Err(error) => bail!("{ours:#}, and {error:#}; see whether a player opens it"),
    }
}
