//! The paper's estimator: C_N is learned from silence, and all that stands above it is speech.

mod speech;

use std::ops::Range;

use super::delay::Delay;
use super::estimate::{Estimate, SpeechEstimator};
use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::bands::{Bands, LEAST_POWER};
use crate::denoiser::timing::Timing;
pub use speech::SpeechTracker;

/// C_N is set 3 dB above its estimate, so that the noise's own peaks do not open the filter.
pub const NOISE_MARGIN: f32 = 2.0;
/// Where a voice has most of its power.
const VOICE_HZ: Range<f64> = 150.0..4_000.0;
/// The voice probability is a half when this share of those bands holds more speech than noise.
const VOICED_SHARE: f32 = 0.1;

pub struct Tracker {
    channels: Vec<SpeechTracker>,
    /// The best SNR in each band of the analysis, and then the noise.
    recent: Delay,
    /// The band of the analysis that each of the projector's lies in.
    sources: Vec<usize>,
    voice_bands: Range<usize>,
}

impl Tracker {
    pub fn new(analysis: &Analysis, bands: &Bands, timing: Timing) -> Self {
        let count = analysis.bands.len();
        let first_from = |hz| {
            (0..bands.len()).take_while(|band| bands.hz(*band, timing.rate).start < hz).count()
        };
        Self {
            channels: analysis.channels.iter().map(|_| SpeechTracker::new(count)).collect(),
            recent: Delay::new(timing.lag, 2 * count),
            sources: bands.places_among(&analysis.bands),
            voice_bands: first_from(VOICE_HZ.start)..first_from(VOICE_HZ.end),
        }
    }
}

impl SpeechEstimator for Tracker {
    fn update(&mut self, analysis: &Analysis) {
        for (speech, channel) in self.channels.iter_mut().zip(&analysis.channels) {
            speech.update(&channel.power, channel.steady.power());
        }
    }

    fn estimate(&mut self, analysis: &Analysis, estimate: &mut Estimate) {
        let (row, count) = (self.recent.advance(), analysis.bands.len());
        row.fill(0.0);
        let (best_snr, total_noise) = row.split_at_mut(count);
        for (speech, channel) in self.channels.iter().zip(&analysis.channels) {
            let own = speech.power().iter().zip(channel.steady.power());
            for ((best, total), (speech, noise)) in
                best_snr.iter_mut().zip(&mut *total_noise).zip(own)
            {
                (*best, *total) = (best.max(speech / noise), *total + noise);
            }
        }
        let (snr, noise) = self.recent.row(0).split_at(count);
        let Estimate { speech_power, noise_power, .. } = estimate;
        for ((speech, margined), source) in
            speech_power.iter_mut().zip(noise_power).zip(&self.sources)
        {
            let noise = noise[*source].max(LEAST_POWER);
            (*speech, *margined) = (snr[*source] * noise, NOISE_MARGIN * noise);
        }
        let voice = &self.sources[self.voice_bands.clone()];
        let voiced = voice.iter().filter(|band| snr[**band] > NOISE_MARGIN).count();
        let share = voiced as f32 / voice.len().max(1) as f32;
        estimate.voice_probability = (0.5 * share / VOICED_SHARE).min(1.0);
        estimate.steady_share.fill(0.0);
    }

    fn restart(&mut self) {
        self.channels.iter_mut().for_each(SpeechTracker::reset);
        self.recent.clear();
    }
}
