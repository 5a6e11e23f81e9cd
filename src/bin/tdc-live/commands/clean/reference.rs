//! `--echo-from`: what the loudspeaker played, frame for frame with the microphone.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tdc_live::{Chain, EchoSearch, Layout, Shift};
use tdc_media::Reader;

use super::outcome::clock;
use crate::engine::Resampler;

const PIECE_FRAMES: usize = 1_024;
/// Long enough for the far side to have spoken, and short enough for clocks not to have drifted far.
const FIRST_LOOK_SECONDS: u64 = 7;
/// How much of the reference is searched past the microphone's end.
const APART_SECONDS: usize = 31;
/// Two tracks that were stopped by hand may differ by this much, and an echo may be as late.
const SHORT_SECONDS: f64 = 0.5;

pub struct Reference {
    reader: Reader,
    path: PathBuf,
    /// The microphone's.
    rate: u32,
    resampler: Option<Resampler>,
    /// At its own rate and at the microphone's, and how many of the latter were last given out.
    read: Vec<f32>,
    ready: Vec<f32>,
    given: usize,
    has_ended: bool,
    shifts: Vec<Shift>,
    /// How far it has been delayed so far, and the frames given out.
    delay: i64,
    position: u64,
    /// The frames of silence that have been put after its end, at its own rate.
    padding: usize,
}

impl Reference {
    pub fn open(path: &Path, rate: u32) -> Result<Self> {
        let reader =
            Reader::open(path, None).with_context(|| format!("cannot read {}", path.display()))?;
        let (own_rate, channels) = (reader.format().rate, reader.format().channels);
        ensure!(
            channels <= 64 && (rate / 200..rate * 200).contains(&own_rate),
            "{} has {channels} channels at {own_rate} Hz; convert it first, as with ffmpeg's -ar or -ac",
            path.display()
        );
        let resampler = (own_rate != rate)
            .then(|| Resampler::fixed_input(own_rate, rate, PIECE_FRAMES, channels))
            .transpose()?;
        let late =
            resampler.as_ref().map_or(0, |it| (it.delay * f64::from(rate)) as usize * channels);
        Ok(Self {
            reader,
            path: path.into(),
            rate,
            resampler,
            read: Vec::new(),
            ready: Vec::new(),
            given: late,
            has_ended: false,
            shifts: Vec::new(),
            delay: 0,
            position: 0,
            padding: 0,
        })
    }

    pub fn channels(&self) -> usize {
        self.reader.format().channels
    }

    /// Another reading from the start, moved in the same way. `None` for a pipe.
    pub fn again(&self) -> Result<Option<Self>> {
        let open =
            || Ok(Self { shifts: self.shifts.clone(), ..Self::open(&self.path, self.rate)? });
        self.reader.is_file().then(open).transpose()
    }

    /// Reads both recordings through, and from then on gives this one in step with its echo.
    pub fn align(&mut self, mut microphone: Reader) -> Result<()> {
        let Some(mut played) = self.again()? else { return Ok(()) };
        let (channels, mut part) = (microphone.format().channels, Vec::new());
        let layout = Layout::new(self.rate, channels).with_reference(self.channels());
        let mut search = EchoSearch::new(layout)?;
        while microphone.read(&mut part)? {
            search.add(&part, played.next(part.len() / channels)?)?;
        }
        for _ in 0..APART_SECONDS * self.rate as usize / PIECE_FRAMES {
            if played.has_ended {
                break;
            }
            search.add(&[], played.next(PIECE_FRAMES)?)?;
        }
        self.shifts = search.finish();
        Ok(())
    }

    /// Before its start and past its end, silence.
    pub fn next(&mut self, frames: usize) -> Result<&[f32]> {
        let begun = self.shifts.partition_point(|it| it.start <= self.position);
        let wanted = self.shifts.get(begun.saturating_sub(1)).map_or(0, |it| it.delay);
        while self.delay > wanted {
            let count = PIECE_FRAMES.min((self.delay - wanted) as usize);
            self.take(count, 0)?;
            self.delay -= count as i64;
        }
        let silent = frames.min((wanted - self.delay) as usize);
        self.delay += silent as i64;
        self.position += frames as u64;
        self.take(frames, silent)
    }

    /// So many frames, of which the first are `silent` and the rest are read.
    fn take(&mut self, frames: usize, silent: usize) -> Result<&[f32]> {
        let channels = self.channels();
        let (len, piece_len, mut part) = (frames * channels, PIECE_FRAMES * channels, Vec::new());
        while self.ready.len() < self.given + len - silent * channels {
            while self.read.len() < piece_len && !self.has_ended {
                self.has_ended = !self
                    .reader
                    .read(&mut part)
                    .with_context(|| format!("cannot read {}", self.path.display()))?;
                self.read.extend(&part);
            }
            self.padding += piece_len.saturating_sub(self.read.len()) / channels;
            self.read.resize(self.read.len().max(piece_len), 0.0);
            match &mut self.resampler {
                Some(resampler) => {
                    resampler.input().copy_from_slice(&self.read[..piece_len]);
                    self.ready.extend(resampler.run());
                }
                None => self.ready.extend(&self.read[..piece_len]),
            }
            self.read.drain(..piece_len);
        }
        let done = std::mem::replace(&mut self.given, len);
        self.ready.splice(..done, std::iter::repeat_n(0.0, silent * channels));
        Ok(&self.ready[..len])
    }

    /// Teaches `chain` the echo from where it is first heard, unless this cannot be read twice.
    pub fn teach(&self, chain: &mut Chain, mut microphone: Reader) -> Result<()> {
        let Some(mut played) = self.again()? else { return Ok(()) };
        let (frames, start) = (chain.block_len(), self.shifts.first().map_or(0, |it| it.start));
        let len = frames * microphone.format().channels;
        let (mut waiting, mut part) = (Vec::new(), Vec::new());
        while played.position < start + FIRST_LOOK_SECONDS * u64::from(self.rate) {
            while waiting.len() < len {
                if !microphone.read(&mut part)? {
                    return Ok(());
                }
                waiting.extend(&part);
            }
            let (has_begun, block) = (played.position >= start, played.next(frames)?);
            if has_begun {
                chain.learn_echo(&mut waiting[..len], block)?;
            }
            waiting.drain(..len);
        }
        Ok(())
    }

    /// How far it was moved, if by more than an echo's own delay.
    pub fn note(&self) -> Option<String> {
        let seconds = self.shifts.first()?.delay as f64 / f64::from(self.rate);
        let (name, way) = (self.path.display(), if seconds < 0.0 { "earlier" } else { "later" });
        let size = seconds.abs();
        (size >= 0.15).then(|| format!("{name} was moved {size:.1} s {way}, to match its echo"))
    }

    /// Once all has been read.
    pub fn warning(&self, has_echo: bool) -> Option<String> {
        let name = self.path.display();
        if let Some(warning) = self.reader.warning().filter(|_| self.has_ended) {
            return Some(format!("in {name}, {warning}"));
        }
        if !has_echo {
            return Some(format!(
                "no echo of {name} was found; it must hold what the loudspeaker played, and start within 30 s of the input, or with it if either is a pipe"
            ));
        }
        let rate = f64::from(self.rate);
        let unused =
            ((self.ready.len() - self.given.min(self.ready.len())) / self.channels()) as f64;
        let lacking = self.padding as f64 / f64::from(self.reader.format().rate) - unused / rate;
        (lacking > SHORT_SECONDS).then(|| {
            let end = clock((self.position as f64 / rate - lacking).max(0.0));
            format!("{name} ends early, at {end} of the input; any echo after that stays in")
        })
    }
}
