//! What every estimator is given at each hop: each channel's input, spectrum and steady noise.

pub mod bands;
pub mod history;
pub mod noise;
pub mod profile;
pub mod spectrum;
mod voicing;

use std::ops::Range;

use super::timing::Timing;
use bands::Bands;
use history::History;
use noise::NoiseTracker;
use spectrum::Spectrum;

pub struct Channel {
    pub history: History,
    /// The newest frame's power, by bin and by band.
    pub bins: Vec<f32>,
    pub power: Vec<f32>,
    pub steady: NoiseTracker,
    /// Whether the newest frame may teach anything of the noise.
    pub learns_noise: bool,
}

pub struct Analysis {
    spectrum: Spectrum,
    pub bands: Bands,
    pub channels: Vec<Channel>,
    pub is_frozen: bool,
    /// Whether the steady noise is that of a noise profile.
    pub is_fixed: bool,
}

impl Analysis {
    pub fn new(timing: Timing, channels: usize, window: usize, warp: f64) -> Self {
        let spectrum = Spectrum::new(timing);
        let bands = Bands::new(spectrum.bin_count(), window, warp);
        let channel = |_| Channel {
            history: History::new(timing),
            bins: vec![0.0; spectrum.bin_count()],
            power: vec![0.0; bands.len()],
            steady: NoiseTracker::new(bands.len()),
            learns_noise: false,
        };
        let channels = (0..channels).map(channel).collect();
        Self { spectrum, bands, channels, is_frozen: false, is_fixed: false }
    }

    pub fn bin_count(&self) -> usize {
        self.spectrum.bin_count()
    }

    /// Takes one hop of interleaved samples.
    #[inline(always)]
    pub fn push(&mut self, hop: &[f32], keep_offset: bool) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.history.push(hop, index, keep_offset);
            let frame = channel.history.frame();
            self.spectrum.power(frame, &mut channel.bins);
            self.bands.pool(&channel.bins, &mut channel.power);
            channel.learns_noise = channel.history.is_heard() && !self.is_frozen;
            if channel.learns_noise {
                channel.steady.learn(&channel.power, || voicing::is_voiced(frame));
            }
        }
    }

    /// The input's power in `band`, and the steady noise in it, as means over the channels.
    pub fn levels(&self, band: usize) -> (f32, f32) {
        let mean = |of: &dyn Fn(&Channel) -> f32| {
            self.channels.iter().map(of).sum::<f32>() / self.channels.len() as f32
        };
        (mean(&|channel| channel.power[band]), mean(&|channel| channel.steady.power()[band]))
    }

    pub fn fix_noise(&mut self, power: impl Fn(usize, Range<f64>) -> Option<f32>, rate: u32) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let powers =
                (0..self.bands.len()).map_while(|band| power(index, self.bands.hz(band, rate)));
            channel.steady.fix(powers);
        }
        self.is_fixed = true;
    }

    pub fn forget_noise(&mut self) {
        (self.is_frozen, self.is_fixed) = (false, false);
        self.channels.iter_mut().for_each(|channel| channel.steady.forget());
    }

    pub fn reset(&mut self) {
        (self.is_frozen, self.is_fixed) = (false, false);
        for channel in &mut self.channels {
            channel.history.reset();
            channel.power.fill(0.0);
            channel.steady.reset();
        }
    }
}
