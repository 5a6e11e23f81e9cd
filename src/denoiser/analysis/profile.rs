//! A room's noise, measured from a recording of it.

use std::fmt;
use std::ops::Range;

use super::history::History;
use super::spectrum::Spectrum;
use crate::denoiser::preset::Quality;
use crate::denoiser::timing::{CHANNELS, HOPS_PER_SECOND, Timing};
use crate::error::{Error, within};

/// A tenth of a second of sound, less the blocks that fill the first frame.
const LEAST_FRAMES: u64 = HOPS_PER_SECOND as u64 / 10 - 5;

/// The mean spectrum of a recording of noise alone, for [`Denoiser::set_noise`](crate::Denoiser::set_noise).
pub struct NoiseProfile {
    timing: Timing,
    spectrum: Spectrum,
    channels: Vec<Channel>,
    pending: Vec<f32>,
    bins: Vec<f32>,
}

struct Channel {
    history: History,
    sums: Vec<f64>,
    frames: u64,
}

impl Channel {
    fn power(&self, bins: Range<usize>) -> f64 {
        let count = bins.len() as f64 * self.frames.max(1) as f64;
        self.sums[bins].iter().sum::<f64>() / count
    }
}

impl NoiseProfile {
    /// An empty profile, for a recording with this rate and number of channels.
    pub fn new(rate: u32, channels: usize) -> Result<Self, Error> {
        let timing = Timing::new(rate, &Quality::Fast.preset())?;
        let spectrum = Spectrum::new(timing);
        let channel = |_| Channel {
            history: History::new(timing),
            sums: vec![0.0; spectrum.bin_count()],
            frames: 0,
        };
        let channels =
            (0..within("the number of channels", channels, CHANNELS)?).map(channel).collect();
        let bins = vec![0.0; spectrum.bin_count()];
        Ok(Self { timing, spectrum, channels, bins, pending: Vec::new() })
    }

    /// Adds the next interleaved samples of the recording. Digital silence is left out.
    pub fn add(&mut self, samples: &[f32]) {
        for &sample in samples {
            self.pending.push(sample);
            if self.pending.len() < self.timing.block_len * self.channels.len() {
                continue;
            }
            for (index, channel) in self.channels.iter_mut().enumerate() {
                channel.history.push(&self.pending, index, false);
                if channel.history.is_heard() {
                    self.spectrum.power(channel.history.frame(), &mut self.bins);
                    channel
                        .sums
                        .iter_mut()
                        .zip(&self.bins)
                        .for_each(|(sum, power)| *sum += f64::from(*power));
                    channel.frames += 1;
                }
            }
            self.pending.clear();
        }
    }

    /// Whether it has yet to hear a tenth of a second of sound.
    pub fn is_empty(&self) -> bool {
        self.channels.iter().all(|channel| channel.frames < LEAST_FRAMES)
    }

    /// Which of its channels stands for `channel` of `count`: the same, or else the loudest.
    fn counterpart(&self, channel: usize, count: usize) -> usize {
        if count == self.channels.len() {
            return channel;
        }
        let level = |index: &usize| self.channels[*index].power(0..self.spectrum.bin_count());
        (0..self.channels.len()).max_by(|a, b| level(a).total_cmp(&level(b))).unwrap_or(0)
    }

    /// What a spectrum at `rate` would read in the band `hz`, if the recording reaches so high.
    pub(crate) fn power(&self, channel: usize, hz: Range<f64>, rate: u32) -> Option<f32> {
        let (own_rate, bins) = (f64::from(self.timing.rate), self.spectrum.bin_count());
        // A converter's own filter empties the top of its range, which a faster one does hear.
        let reach = if rate > self.timing.rate { 0.45 * own_rate } else { f64::INFINITY };
        let bin = |hz: f64| {
            ((2.0 * hz / own_rate * (bins - 1) as f64 - 1e-6).ceil() as usize).min(bins - 1)
        };
        let (first, end) = (bin(hz.start), bin(hz.end));
        let power = self.channels[channel].power(first..end.max(first + 1));
        (hz.end <= reach).then_some((power * f64::from(rate) / own_rate) as f32)
    }
}

/// A profile, for channels that are those from `first` on of a stream with `count`.
#[derive(Clone, Copy)]
pub(crate) struct Counterparts<'a> {
    pub profile: &'a NoiseProfile,
    pub first: usize,
    pub count: usize,
}

impl Counterparts<'_> {
    /// The profile's channel that stands for the `channel`th of them.
    pub fn of(self, channel: usize) -> usize {
        self.profile.counterpart(self.first + channel, self.count)
    }
}

impl fmt::Debug for NoiseProfile {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("NoiseProfile")
            .field("rate", &self.timing.rate)
            .field("channels", &self.channels.len())
            .finish_non_exhaustive()
    }
}
