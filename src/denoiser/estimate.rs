//! The speech and noise spectra of all channels together, from which their one projector is made.

mod learned;
mod noise;
mod speech;

use super::analysis::bands::Bands;
use super::analysis::history::History;
use super::analysis::spectrum::Spectrum;
use super::analysis::voicing::is_voiced;
use super::profile::NoiseProfile;
use super::settings::Settings;
use super::timing::Timing;
use learned::{Layout, Listener};
use noise::NoiseTracker;
use speech::SpeechTracker;

/// The tracker's C_N is set 3 dB above its estimate, so that the noise's own peaks do not open the filter.
const NOISE_MARGIN: f32 = 2.0;

struct Channel {
    heard: Vec<f32>,
    noise: NoiseTracker,
    speech: SpeechTracker,
    listener: Listener,
}

pub(super) struct Estimates {
    spectrum: Spectrum,
    pub bands: Bands,
    layout: Layout,
    channels: Vec<Channel>,
    /// Power in each band, as the projector is to see it.
    pub speech: Vec<f32>,
    pub noise: Vec<f32>,
    steady: Vec<f32>,
    pub frozen: bool,
    /// Whether the noise is that of a recording.
    pub fixed: bool,
    /// Whether the network made the last block's estimates.
    was_learned: bool,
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
            listener: Listener::new(),
        };
        Self {
            layout: Layout::new(spectrum.bin_count(), &bands, timing.rate),
            spectrum,
            bands,
            channels: (0..channels).map(channel).collect(),
            speech: vec![0.0; count],
            noise: vec![0.0; count],
            steady: vec![0.0; count],
            frozen: false,
            fixed: false,
            was_learned: false,
        }
    }

    /// The tracker runs in either case, so that it can take over at any block.
    ///
    /// A band is as open as its clearest channel needs, so no voice is lost to another's noise.
    #[inline(always)]
    pub fn update(&mut self, inputs: &[History], learned: bool) {
        self.speech.fill(0.0);
        self.noise.fill(0.0);
        self.steady.fill(0.0);
        if learned && !self.was_learned {
            self.channels.iter_mut().for_each(|channel| channel.listener.wake());
        }
        self.was_learned = learned;
        for (channel, input) in self.channels.iter_mut().zip(inputs) {
            let bins = self.spectrum.of(input.frame());
            self.bands.pool(bins, &mut channel.heard);
            let learns = input.is_heard() && !self.frozen;
            if learns {
                channel.noise.learn(&channel.heard, || is_voiced(input.frame()));
            }
            channel.speech.update(&channel.heard, channel.noise.power());
            let (speech, noise) = (channel.speech.power(), channel.noise.power());
            if learned {
                let shares = channel.listener.hear(&self.layout, bins, learns);
                self.layout.raise_shares(shares, speech, noise, &mut self.speech);
                self.noise.iter_mut().zip(&channel.heard).for_each(|(total, own)| *total += own);
                self.steady.iter_mut().zip(noise).for_each(|(total, own)| *total += own);
            } else {
                for ((best_snr, total), (speech, noise)) in
                    self.speech.iter_mut().zip(&mut self.noise).zip(speech.iter().zip(noise))
                {
                    *best_snr = best_snr.max(speech / noise);
                    *total += noise;
                }
            }
        }
        if learned {
            self.steady.iter_mut().zip(&self.noise).for_each(|(steady, all)| *steady /= all);
            let both = self.speech.iter_mut().zip(&mut self.noise);
            both.for_each(|(share, all)| (*share, *all) = (*share * *all, (1.0 - *share) * *all));
        } else {
            let both = self.speech.iter_mut().zip(&mut self.noise);
            both.for_each(|(snr, noise)| (*snr, *noise) = (*snr * *noise, NOISE_MARGIN * *noise));
        }
    }

    /// The share of each band that is steady noise, unless the tracker is at work and knows no other.
    pub fn steady(&self) -> Option<&[f32]> {
        self.was_learned.then_some(&self.steady)
    }

    /// The input's power in `band`, and the steady noise in it, as means over the channels.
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
            // The network's scale is that of a sum over bins, where the profile's is a mean.
            let sums = self
                .layout
                .inputs()
                .map_while(|(hz, bins)| profile.power(source, hz, rate).map(|power| power * bins));
            channel.listener.noise().fix(sums);
        }
        self.fixed = true;
    }

    pub fn forget_noise(&mut self) {
        (self.frozen, self.fixed) = (false, false);
        for channel in &mut self.channels {
            channel.noise.forget();
            channel.listener.noise().forget();
        }
    }

    pub fn reset(&mut self) {
        (self.frozen, self.fixed, self.was_learned) = (false, false, false);
        self.speech.fill(0.0);
        self.noise.fill(0.0);
        for channel in &mut self.channels {
            channel.heard.fill(0.0);
            channel.noise.reset();
            channel.speech.reset();
            channel.listener.noise().reset();
        }
    }
}
