//! `--echo-from`: what the loudspeaker played, frame for frame with the microphone.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tdc_live::Chain;
use tdc_media::Reader;

use crate::engine::Resampler;

const PIECE_FRAMES: usize = 1_024;
/// Long enough for the far side to have spoken, and short enough for clocks not to have drifted far.
const FIRST_LOOK_SECONDS: usize = 7;

pub struct Reference {
    reader: Reader,
    path: PathBuf,
    resampler: Option<Resampler>,
    /// At its own rate and at the microphone's, and how many of the latter were last given out.
    read: Vec<f32>,
    ready: Vec<f32>,
    given: usize,
    has_ended: bool,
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
            resampler,
            read: Vec::new(),
            ready: Vec::new(),
            given: late,
            has_ended: false,
        })
    }

    pub fn channels(&self) -> usize {
        self.reader.format().channels
    }

    /// Past its end, silence.
    pub fn next(&mut self, frames: usize) -> Result<&[f32]> {
        let (len, piece_len, mut part) =
            (frames * self.channels(), PIECE_FRAMES * self.channels(), Vec::new());
        while self.ready.len() < self.given + len {
            while self.read.len() < piece_len && !self.has_ended {
                self.has_ended = !self
                    .reader
                    .read(&mut part)
                    .with_context(|| format!("cannot read {}", self.path.display()))?;
                self.read.extend(&part);
            }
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
        self.ready.drain(..std::mem::replace(&mut self.given, len));
        Ok(&self.ready[..len])
    }

    /// Teaches `chain` the echo from the start of both recordings, unless this one cannot be read twice.
    pub fn teach(&self, chain: &mut Chain, mut microphone: Reader) -> Result<()> {
        if !self.reader.is_file() {
            return Ok(());
        }
        let (format, frames) = (microphone.format(), chain.block_len());
        let (mut played, len) = (Self::open(&self.path, format.rate)?, frames * format.channels);
        let (mut waiting, mut part) = (Vec::new(), Vec::new());
        for _ in 0..FIRST_LOOK_SECONDS * format.rate as usize / frames {
            while waiting.len() < len {
                if !microphone.read(&mut part)? {
                    return Ok(());
                }
                waiting.extend(&part);
            }
            chain.learn_echo(&mut waiting[..len], played.next(frames)?)?;
            waiting.drain(..len);
        }
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        let warning = self.reader.warning().filter(|_| self.has_ended)?;
        Some(format!("in {}, {warning}", self.path.display()))
    }
}
