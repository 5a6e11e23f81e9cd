//! The speech and noise spectra of all channels together, from which their one projector is made.

use super::bands::Bands;
use super::history::History;
use super::noise::NoiseTracker;
use super::spectrum::Spectrum;
use super::speech::SpeechTracker;
use super::timing::Timing;
use super::voicing::is_voiced;
use super::{NoiseProfile, Settings};

/// C_N is set 3 dB above the estimate, so that the noise's own peaks do not open the filter.
const NOISE_MARGIN: f32 = 2.0;

struct Channel {
    heard: Vec<f32>,
    noise: NoiseTracker,
    speech: SpeechTracker,
}

pub(super) struct Estimates {
    spectrum: Spectrum,
    pub bands: Bands,
    channels: Vec<Channel>,
    /// Power in each band, as the projector is to see it.
    pub speech: Vec<f32>,
    pub noise: Vec<f32>,
    pub frozen: bool,
}

impl Estimates {
    pub fn new(settings: &Settings, timing: Timing, channels: usize) -> Self {
        let spectrum = Spectrum::new(timing);
        let bands = Bands::new(
            spectrum.bin_count(),
            settings.window(),
            settings.warp().coefficient(timing.rate),
        );
        let count = bands.len();
        let channel = |_| Channel {
            heard: vec![0.0; count],
            noise: NoiseTracker::new(count),
            speech: SpeechTracker::new(count),
        };
        Self {
            spectrum,
            bands,
            channels: (0..channels).map(channel).collect(),
            speech: vec![0.0; count],
            noise: vec![0.0; count],
            frozen: false,
        }
    }

    #[inline(always)]
    pub fn update(&mut self, inputs: &[History]) {
        self.speech.fill(0.0);
        self.noise.fill(0.0);
        for (channel, input) in self.channels.iter_mut().zip(inputs) {
            self.bands.pool(self.spectrum.of(input.frame()), &mut channel.heard);
            if input.is_heard() && !self.frozen {
                channel.noise.learn(&channel.heard, || is_voiced(input.frame()));
            }
            channel.speech.update(&channel.heard, channel.noise.power());
            // A band is as open as its clearest channel needs, so no voice is lost to another's noise.
            let own = channel.speech.power().iter().zip(channel.noise.power());
            for ((best_snr, total), (speech, noise)) in
                self.speech.iter_mut().zip(&mut self.noise).zip(own)
            {
                *best_snr = best_snr.max(speech / noise);
                *total += noise;
            }
        }
        for (speech, noise) in self.speech.iter_mut().zip(&mut self.noise) {
            *speech *= *noise;
            *noise *= NOISE_MARGIN;
        }
    }

    /// The input's power in `band`, and the noise in it, as means over the channels.
    pub fn levels(&self, band: usize) -> (f32, f32) {
        let mean = |of: &dyn Fn(&Channel) -> f32| {
            self.channels.iter().map(of).sum::<f32>() / self.channels.len() as f32
        };
        (mean(&|channel| channel.heard[band]), mean(&|channel| channel.noise.power()[band]))
    }

    pub fn fix_noise(&mut self, profile: &NoiseProfile, rate: u32) {
        let count = self.channels.len();
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let source = profile.counterpart(index, count);
            let powers = (0..self.bands.len())
                .map_while(|band| profile.power(source, self.bands.hz(band, rate), rate));
            channel.noise.fix(powers);
        }
    }

    pub fn forget_noise(&mut self) {
        self.frozen = false;
        self.channels.iter_mut().for_each(|channel| channel.noise.forget());
    }
}
