//! A source at another sample rate, with no delay and the length that the rates give.

use anyhow::Result;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction};

use super::format::Format;
use super::source::{About, Source};

const CHUNK_FRAMES: usize = 1_024;
/// At the slower of the two rates.
const TAPS: f64 = 128.0;

pub struct Resampled {
    source: Box<dyn Source>,
    about: About,
    resampler: Async<f32>,
    ratio: f64,
    waiting: Vec<f32>,
    /// Frames that have come from the source, and that the resampler has made, its delay included.
    taken: u64,
    made: u64,
    has_ended: bool,
    /// Each channel's offset, if it opens with one. The resampler knows only zeros before and after its
    /// input, and would make a click of the step.
    offsets: Option<Vec<f32>>,
}

impl Resampled {
    pub fn new(source: Box<dyn Source>, rate: u32) -> Result<Self> {
        let mut about = source.about().clone();
        let ratio = f64::from(rate) / f64::from(about.format.rate);
        about.format = Format { rate, ..about.format };
        about.frames = about.frames.map(|frames| (frames as f64 * ratio).round() as u64);
        about.tags.drop_sample_positions();
        let taps = (TAPS / ratio.min(1.0)) as usize;
        let sinc = SincInterpolationParameters::new(taps, WindowFunction::BlackmanHarris2);
        let resampler = Async::new_sinc(
            ratio,
            1.0,
            &sinc,
            CHUNK_FRAMES,
            about.format.channels,
            FixedAsync::Input,
        )?;
        Ok(Self {
            source,
            about,
            resampler,
            ratio,
            waiting: Vec::new(),
            taken: 0,
            made: 0,
            has_ended: false,
            offsets: None,
        })
    }
}

/// A mean counts only if the sound never crosses zero.
fn offsets(samples: &[f32], channels: usize) -> Vec<f32> {
    let offset = |channel| {
        let own = samples.iter().take(CHUNK_FRAMES * channels).skip(channel).step_by(channels);
        let mean = own.clone().sum::<f32>() / own.len().max(1) as f32;
        if own.clone().all(|x| x * mean > 0.0) { mean } else { 0.0 }
    };
    (0..channels).map(offset).collect()
}

impl Source for Resampled {
    fn about(&self) -> &About {
        &self.about
    }

    fn claimed_frames(&self) -> Option<u64> {
        self.source.claimed_frames().map(|frames| (frames as f64 * self.ratio).round() as u64)
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let channels = self.about.format.channels;
        let chunk_len = CHUNK_FRAMES * channels;
        while self.waiting.len() < chunk_len && !self.has_ended {
            self.has_ended = !self.source.read(samples)?;
            self.taken += (samples.len() / channels) as u64;
            self.waiting.extend(samples.drain(..).map(|x| if x.is_finite() { x } else { 0.0 }));
        }
        // Its first frame is already one step in.
        let delay = self.resampler.output_delay() as u64 - 1;
        let end = delay + (self.taken as f64 * self.ratio).round() as u64;
        if self.has_ended && self.made >= end {
            return Ok(false);
        }
        let offsets = self.offsets.get_or_insert_with(|| offsets(&self.waiting, channels));
        let chunk = self.waiting.iter_mut().take(chunk_len);
        chunk.zip(offsets.iter().cycle()).for_each(|(sample, offset)| *sample -= offset);
        self.waiting.resize(self.waiting.len().max(chunk_len), 0.0);
        let room = self.resampler.output_frames_max();
        samples.resize(room * channels, 0.0);
        let input = InterleavedSlice::new(&self.waiting[..], channels, CHUNK_FRAMES)?;
        let mut output = InterleavedSlice::new_mut(&mut samples[..], channels, room)?;
        let count = self.resampler.process_into_buffer(&input, &mut output, None)?.1 as u64;
        self.waiting.drain(..chunk_len);
        let place = |frame: u64| frame.saturating_sub(self.made).min(count) as usize * channels;
        samples.truncate(place(end));
        samples.drain(..place(delay));
        samples
            .iter_mut()
            .zip(offsets.iter().cycle())
            .for_each(|(sample, offset)| *sample += offset);
        self.made += count;
        Ok(true)
    }

    fn warning(&self) -> Option<String> {
        self.source.warning()
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
