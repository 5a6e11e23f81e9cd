//! The streaming filter. It knows no device, thread or file.
//!
//! Each block goes `analysis` → `estimate` → `filter`. The other modules serve all three.

mod analysis;
mod estimate;
mod filter;
mod profile;
mod settings;
mod table;
#[cfg(test)]
mod tests;
mod timing;
mod transform;

use std::fmt;
use std::ops::Range;

pub use profile::NoiseProfile;
pub use settings::{Estimator, Settings, Warp};

use crate::error::{Error, same, within};
use crate::simd::vectorised;
use analysis::history::History;
use estimate::Estimates;
use filter::design::Design;
use filter::overlap::Filter;
use filter::response;
use table::Table;
use timing::{CHANNELS, Timing};

/// Where a voice has most of its power.
const VOICE_HZ: Range<f64> = 150.0..4_000.0;
/// A block counts as speech when this share of the voice's bands holds more speech than noise.
const VOICED_SHARE: f32 = 0.1;

/// Removes noise from a stream of speech.
///
/// It allocates when built. After that no method allocates, locks or blocks, except that at μ = 0
/// the eigensolver takes a workspace once on each thread, and on ARM takes more in every block if
/// the window is well over 30. Output is always finite: a NaN or an infinity in the input is taken as zero.
pub struct Denoiser {
    settings: Settings,
    timing: Timing,
    inputs: Vec<History>,
    estimates: Estimates,
    design: Design,
    to_response: Table<f32>,
    filter: Filter,
    bypassed: bool,
    /// New input up to `waiting_len`, and after it the output that has yet to be given back.
    waiting: Vec<f32>,
    waiting_len: usize,
}

/// What the denoiser last saw and did in one band of frequencies.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The band's centre.
    pub frequency_hz: f32,
    /// The input's mean power. White noise reads its variance in every band.
    pub power: f32,
    /// The estimate of the steady noise, on the same scale.
    pub noise: f32,
    /// The factor by which amplitudes were multiplied.
    pub gain: f32,
}

impl Denoiser {
    /// A denoiser for one channel at `rate` Hz, 4,000 to 768,000.
    pub fn new(settings: &Settings, rate: u32) -> Result<Self, Error> {
        Self::with_channels(settings, rate, 1)
    }

    /// A denoiser for 1 to 64 interleaved channels.
    ///
    /// They are never mixed, but pass through the same filter, so a stereo image stays put.
    pub fn with_channels(settings: &Settings, rate: u32, channels: usize) -> Result<Self, Error> {
        let timing = Timing::new(rate)?;
        within("the number of channels", channels, CHANNELS)?;
        let estimates = Estimates::new(settings, timing, channels);
        let (window, warp) = (settings.window(), settings.warp().coefficient(rate));
        Ok(Self {
            settings: *settings,
            timing,
            inputs: (0..channels).map(|_| History::new(timing)).collect(),
            design: Design::new(&estimates.bands, window),
            estimates,
            to_response: response::table(timing, window, warp, response::RUMBLE_HZ),
            filter: Filter::new(timing),
            bypassed: false,
            waiting: vec![0.0; timing.block_len * channels],
            waiting_len: 0,
        })
    }

    /// Cleans any number of interleaved samples in place, [`latency`](Self::latency) frames late.
    ///
    /// The result does not depend on how the stream is cut into calls.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        let mut waiting = std::mem::take(&mut self.waiting);
        while !samples.is_empty() {
            let count = samples.len().min(waiting.len() - self.waiting_len);
            let (now, later) = samples.split_at_mut(count);
            now.swap_with_slice(&mut waiting[self.waiting_len..][..count]);
            self.waiting_len = (self.waiting_len + count) % waiting.len();
            if self.waiting_len == 0 {
                self.clean(&mut waiting);
            }
            samples = later;
        }
        self.waiting = waiting;
    }

    /// Cleans exactly [`block_len`](Self::block_len) frames in place.
    ///
    /// A caller that has waited for a whole block has already spent that part of the latency, so
    /// this output is one block less late. Use either this or [`process`](Self::process) on a stream.
    pub fn process_block(&mut self, block: &mut [f32]) -> Result<(), Error> {
        same("the samples given and those in a block", block.len(), self.waiting.len())?;
        self.clean(block);
        Ok(())
    }

    fn clean(&mut self, block: &mut [f32]) {
        vectorised(
            #[inline(always)]
            || {
                for (channel, input) in self.inputs.iter_mut().enumerate() {
                    input.push(block, channel, self.bypassed);
                }
                let settings = self.settings();
                self.estimates.update(&self.inputs, settings.estimator() == Estimator::Learned);
                let Estimates { speech, noise, .. } = &self.estimates;
                self.design.update(speech, noise, self.estimates.steady(), &settings);
                if self.bypassed {
                    self.filter.next_response().fill(1.0);
                } else {
                    self.to_response.multiply(self.design.taps(), self.filter.next_response());
                }
                self.play(block);
            },
        );
    }

    #[inline(always)]
    fn play(&mut self, block: &mut [f32]) {
        if let [only] = &self.inputs[..] {
            return block.copy_from_slice(self.filter.apply(only.frame()));
        }
        for (channel, input) in self.inputs.iter().enumerate() {
            let slots = block[channel..].iter_mut().step_by(self.inputs.len());
            slots.zip(self.filter.apply(input.frame())).for_each(|(slot, sample)| *slot = *sample);
        }
    }

    /// The delay of [`process`](Self::process) in frames, block included: at most 10 ms.
    pub fn latency(&self) -> usize {
        self.timing.block_len + self.timing.look_ahead
    }

    /// The frames that share one projector: at most 5 ms.
    pub fn block_len(&self) -> usize {
        self.timing.block_len
    }

    /// Changes μ from the next block on, without a click.
    pub fn set_mu(&mut self, mu: f64) -> Result<(), Error> {
        self.settings = self.settings.with_mu(mu)?;
        Ok(())
    }

    /// Changes the most that any frequency is turned down, from the next block on, without a click.
    pub fn set_floor_db(&mut self, floor_db: f64) -> Result<(), Error> {
        self.settings = self.settings.with_floor_db(floor_db)?;
        Ok(())
    }

    /// Changes the estimator from the next block on, without a click.
    pub fn set_estimator(&mut self, estimator: Estimator) {
        self.settings = self.settings.with_estimator(estimator);
    }

    /// The settings in force, with the estimator that is at work in place of [`Estimator::Auto`].
    pub fn settings(&self) -> Settings {
        self.settings.resolved(self.estimates.fixed)
    }

    /// Forgets all sound and noise, to start a new stream. The settings and the bypass stay.
    pub fn reset(&mut self) {
        self.inputs.iter_mut().for_each(History::reset);
        self.estimates.reset();
        self.design.reset();
        self.filter.reset();
        self.waiting.fill(0.0);
        self.waiting_len = 0;
    }

    /// Fades to the untouched input, or back. The delay stays the same, and learning goes on.
    pub fn set_bypassed(&mut self, bypassed: bool) {
        self.bypassed = bypassed;
    }

    /// Holds the estimate of the steady noise as it is, or lets it learn again.
    ///
    /// To the network that estimate is one input among others: it still turns down what is no voice.
    pub fn set_noise_frozen(&mut self, frozen: bool) {
        self.estimates.frozen = frozen;
    }

    /// Fixes the noise estimate from a recording, which may have another rate or channel count.
    ///
    /// Frequencies that the recording does not reach are still learned from silence. With
    /// [`Estimator::Auto`] the tracker takes over, until [`relearn_noise`](Self::relearn_noise).
    pub fn set_noise(&mut self, profile: &NoiseProfile) -> Result<(), Error> {
        if profile.is_empty() {
            return Err(Error::NoNoise);
        }
        self.estimates.fix_noise(profile, self.timing.rate);
        Ok(())
    }

    /// Drops the noise estimate, whether learned, frozen or fixed, and learns it afresh.
    pub fn relearn_noise(&mut self) {
        self.estimates.forget_noise();
    }

    /// Whether the last block seemed to hold speech. It is meant for display, and steers nothing.
    pub fn is_speech(&self) -> bool {
        let Estimates { bands, speech, noise, .. } = &self.estimates;
        let voice = (0..bands.len())
            .filter(|band| VOICE_HZ.contains(&bands.hz(*band, self.timing.rate).start));
        let (voiced, all) = voice.fold((0, 0), |(voiced, all), band| {
            (voiced + u32::from(speech[band] > noise[band]), all + 1)
        });
        voiced as f32 > VOICED_SHARE * all as f32
    }

    /// The last block's spectrum, noise estimate and gain, from low frequencies to high.
    pub fn bands(&self) -> impl ExactSizeIterator<Item = Band> + '_ {
        let bands = &self.estimates.bands;
        (0..bands.len()).map(|band| {
            let (hz, omega) = (bands.hz(band, self.timing.rate), bands.omega(band));
            let (power, noise) = self.estimates.levels(band);
            let gain = self.filter.gain_at(omega.start.midpoint(omega.end));
            Band { frequency_hz: hz.start.midpoint(hz.end) as f32, power, noise, gain }
        })
    }
}

impl fmt::Debug for Denoiser {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Denoiser")
            .field("settings", &self.settings)
            .field("rate", &self.timing.rate)
            .field("channels", &self.inputs.len())
            .finish_non_exhaustive()
    }
}
