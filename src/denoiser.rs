//! The streaming filter. It knows no device, thread or file.
//!
//! Each block loses its `tones`, goes through `analysis`, then `model` or `tracker` for an `estimate`
//! of speech and noise, and then `filter`. `settings` picks the `preset` that they are all built from.

mod analysis;
mod delay;
mod estimate;
mod filter;
mod model;
mod music;
mod nn;
mod preset;
mod residual_echo;
mod room;
mod settings;
#[cfg(test)]
mod tests;
pub(crate) mod timing;
mod tones;
mod tracker;
pub(crate) mod transform;

use std::fmt;

pub(crate) use analysis::history::tame;
pub use analysis::profile::NoiseProfile;
pub(crate) use analysis::spectrum::Spectrum;
pub(crate) use model::{Model, MusicHead, Verdict};
pub use preset::Quality;
pub use settings::{Estimator, Gate, Settings, Voices, Warp};
pub use tones::Tones;

use crate::blocks::Blocks;
use crate::error::{Error, same, within};
use crate::simd::vectorised;
use crate::stage::{Block, MASK_BANDS, Stage};
use analysis::Analysis;
use analysis::bands::{Bands, LEAST_WINDOW};
use analysis::profile::Counterparts;
use estimate::{Estimate, NoiseChange, SpeechEstimator};
use filter::Projection;
use filter::floor::amplitude;
use model::{FineNetwork, NearestVoice, TrunkNetwork};
use music::MusicPass;
use preset::Head;
use residual_echo::ResidualEcho;
use room::Room;
use timing::{CHANNELS, Timing};
use tones::ToneCanceller;
use tracker::Tracker;

/// Removes noise from a stream of speech.
///
/// It allocates when built. After that no method allocates, locks or blocks, except that at μ = 0
/// the eigensolver takes a workspace once on each thread, and on ARM takes more in every block if
/// the window is well over 30. Output is always finite: a NaN or an infinity in the input is taken as zero.
pub struct Denoiser {
    settings: Settings,
    timing: Timing,
    tones: ToneCanceller,
    analysis: Analysis,
    tracker: Tracker,
    network: Box<dyn SpeechEstimator>,
    /// Whether the network made the last block's estimate.
    was_learned: bool,
    room: Room,
    estimate: Estimate,
    echo: ResidualEcho,
    nearest: NearestVoice,
    /// Whether the last block was cleared of other voices.
    was_nearest: bool,
    music: Option<MusicPass>,
    projection: Projection,
    bypassed: bool,
    blocks: Blocks,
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
        Self::build(settings, rate, channels, false)
    }

    /// `follows_canceller` says that an echo canceller will hand it the residual echo.
    pub(crate) fn build(
        settings: &Settings,
        rate: u32,
        channels: usize,
        follows_canceller: bool,
    ) -> Result<Self, Error> {
        let mut preset = settings.checked()?.preset();
        preset.echo_window = preset.echo_window.filter(|_| follows_canceller);
        let timing = Timing::new(rate, &preset)?;
        within("the number of channels", channels, CHANNELS)?;
        let (model, warp) = (Model::built_in(), settings.warp().coefficient(rate));
        let (analysis, bands, network): (_, _, Box<dyn SpeechEstimator>) = match preset.head {
            Head::Trunk => {
                let analysis = Analysis::new(timing, channels, preset.window, warp);
                let network = Box::new(TrunkNetwork::new(model, &analysis, rate));
                let bands = analysis.bands.clone();
                (analysis, bands, network)
            }
            // This head brings a finer spectrum of its own, so the analysis needs only few bands.
            Head::Fine(head) => {
                let analysis = Analysis::new(timing, channels, LEAST_WINDOW, warp);
                let bands = Bands::new(timing.mask_frame_len / 2 + 1, preset.window, warp);
                let network = Box::new(FineNetwork::new(model, head, &analysis, &bands, timing));
                (analysis, bands, network)
            }
        };
        Ok(Self {
            settings: settings.built(),
            timing,
            tones: ToneCanceller::new(timing, channels),
            room: Room::new(&analysis, &bands, timing),
            tracker: Tracker::new(&analysis, &bands, timing),
            nearest: NearestVoice::new(model, &analysis, &bands, timing),
            was_nearest: false,
            music: settings.keeps_music().then(|| MusicPass::new(model, timing, channels)),
            analysis,
            network,
            was_learned: false,
            estimate: Estimate::new(&bands, rate),
            echo: ResidualEcho::new(&bands, timing),
            projection: Projection::new(preset, timing, &bands, warp),
            bypassed: false,
            blocks: Blocks::new(timing.block_len * channels),
        })
    }

    /// Cleans any number of interleaved samples in place, [`latency`](Self::latency) frames late.
    ///
    /// The result does not depend on how the stream is cut into calls.
    pub fn process(&mut self, samples: &mut [f32]) {
        let mut blocks = std::mem::take(&mut self.blocks);
        blocks.exchange(samples, |block| self.clean(block, None));
        self.blocks = blocks;
    }

    /// Cleans exactly [`block_len`](Self::block_len) frames in place.
    ///
    /// A caller that has waited for a whole block has already spent that part of the latency, so
    /// this output is one block less late. Use either this or [`process`](Self::process) on a stream.
    pub fn process_block(&mut self, block: &mut [f32]) -> Result<(), Error> {
        same("the samples given and those in a block", block.len(), self.blocks.len())?;
        self.clean(block, None);
        Ok(())
    }

    pub(crate) fn timing(&self) -> Timing {
        self.timing
    }

    fn clean(&mut self, block: &mut [f32], echo_mask: Option<&[f32; MASK_BANDS]>) {
        let settings = self.settings();
        let is_learned = settings.is_learned();
        if is_learned && !self.was_learned {
            self.network.restart();
            self.room.reset();
        }
        self.was_learned = is_learned;
        let is_nearest = is_learned && settings.voices() == Voices::Nearest;
        if std::mem::replace(&mut self.was_nearest, is_nearest) && !is_nearest {
            self.forget_voice();
        }
        // With nothing to turn down, even an offset stays.
        let bypassed =
            self.bypassed || (settings.floor_db() == 0.0 && settings.gate_db().is_none());
        let keeps_music = is_learned && self.settings.estimator() == Estimator::Auto;
        let spared = self.music.as_mut().map_or(0.0, |music| music.follow(block, keeps_music));
        // The tracker is for sounds that are no voice, and any of those may be a tone.
        self.tones.cancel(block, !is_learned || spared > 0.0);
        let Self { analysis, tracker, network, room, nearest, estimate, projection, .. } = self;
        for hop in block.chunks_exact(self.timing.hop_len * analysis.channels.len()) {
            vectorised(
                #[inline(always)]
                || analysis.push(hop, bypassed),
            );
            // The tracker runs in either case, so that it can take over at any block.
            tracker.update(analysis);
            if is_learned {
                network.update(analysis);
                vectorised(
                    #[inline(always)]
                    || room.update(analysis),
                );
            }
            if is_nearest {
                nearest.update(analysis);
            }
        }
        let estimator: &mut dyn SpeechEstimator = if is_learned { &mut **network } else { tracker };
        estimator.estimate(analysis, estimate);
        if is_learned {
            self.tones.hear(estimate);
            vectorised(
                #[inline(always)]
                || room.apply(estimate),
            );
        }
        self.echo.apply(echo_mask, estimate);
        if is_nearest {
            nearest.apply(estimate);
        }
        let spared = if bypassed { 1.0 } else { spared };
        let ceiling = projection.filter(estimate, &settings, spared, &analysis.channels, block);
        // A floor that was chosen holds for the tones too.
        let least = settings.chosen_floor_db().map_or(0.0, |db| amplitude(db as f32).min(ceiling));
        self.tones.restore(block, spared + (1.0 - spared) * least);
    }

    /// The delay of [`process`](Self::process) in frames, block included: at most 10, 20 or 60 ms,
    /// by the [`Quality`].
    pub fn latency(&self) -> usize {
        self.timing.block_len + self.timing.look_ahead()
    }

    /// The frames that share one projector: at most 5 ms at [`Quality::Fast`], and else 10 ms.
    pub fn block_len(&self) -> usize {
        self.timing.block_len
    }

    /// Takes over μ, the floor, the gate, the estimator and the voices from the next block on, without a click.
    pub fn adjust(&mut self, settings: &Settings) {
        self.settings = self.settings.adjusted(settings);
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
        self.settings.with_noise_profile(self.analysis.is_fixed).resolved()
    }

    /// Forgets all sound and noise, to start a new stream. The settings and the bypass stay.
    pub fn reset(&mut self) {
        self.tones.reset();
        self.analysis.reset();
        self.tracker.restart();
        self.network.steer_noise(NoiseChange::Reset);
        (self.was_learned, self.estimate.voice_probability) = (false, 0.0);
        self.echo.reset();
        self.forget_voice();
        self.music.iter_mut().for_each(MusicPass::reset);
        self.projection.reset();
        self.blocks.reset();
    }

    /// Fades to the untouched input, or back. The delay stays the same, and learning goes on.
    pub fn set_bypassed(&mut self, bypassed: bool) {
        self.bypassed = bypassed;
    }

    /// Holds the estimate of the steady noise as it is, or lets it learn again.
    ///
    /// To the network that estimate is one input among others: it still turns down what is no voice.
    pub fn set_noise_frozen(&mut self, frozen: bool) {
        self.analysis.is_frozen = frozen;
    }

    /// Fixes the noise estimate from a recording, which may have another rate or channel count.
    ///
    /// Frequencies that the recording does not reach are still learned from silence. With
    /// [`Estimator::Auto`] the tracker takes over, until [`relearn_noise`](Self::relearn_noise).
    pub fn set_noise(&mut self, profile: &NoiseProfile) -> Result<(), Error> {
        self.fix_noise(profile, 0, self.analysis.channels.len())
    }

    /// For channels that are those from `first` on of a stream with `count`.
    pub(crate) fn fix_noise(
        &mut self,
        profile: &NoiseProfile,
        first: usize,
        count: usize,
    ) -> Result<(), Error> {
        if profile.is_empty() {
            return Err(Error::NoNoise);
        }
        let recorded = Counterparts { profile, first, count };
        self.analysis.fix_noise(
            |channel, hz| profile.power(recorded.of(channel), hz, self.timing.rate),
            self.timing.rate,
        );
        self.network.steer_noise(NoiseChange::Fix(recorded));
        Ok(())
    }

    /// Drops the noise estimate, whether learned, frozen or fixed, and learns it afresh.
    pub fn relearn_noise(&mut self) {
        self.analysis.forget_noise();
        self.room.reset();
        self.network.steer_noise(NoiseChange::Forget);
    }

    /// Forgets whose voice is the [nearest](Voices::Nearest), as for another microphone.
    pub fn forget_voice(&mut self) {
        self.nearest.restart();
    }

    /// Whether the last block held a voice that was removed, as not the [nearest](Voices::Nearest).
    pub fn removes_voice(&self) -> bool {
        self.nearest.is_removing() && !self.bypassed
    }

    pub(crate) fn nearest_voice(&mut self) -> &mut NearestVoice {
        &mut self.nearest
    }

    pub(crate) fn learn_from(&mut self, other: &Self) {
        self.nearest.remember_as(&other.nearest);
        self.tones.follow_as(&other.tones);
    }

    /// The hum and whine that are being cancelled, if any.
    pub fn tones(&self) -> Option<Tones> {
        Tones::of(self.tones.cancelled())
    }

    pub(crate) fn tone_canceller(&mut self) -> &mut ToneCanceller {
        &mut self.tones
    }

    /// How likely it is that the last block held a voice, from 0 to 1. With [`Voices::Nearest`],
    /// only that voice counts.
    ///
    /// The tracker's is only a measure of how much stands above the steady noise.
    pub fn voice_probability(&self) -> f32 {
        self.estimate.voice_probability
    }

    /// Whether the [`voice_probability`](Self::voice_probability) is over a half.
    pub fn is_speech(&self) -> bool {
        self.voice_probability() > 0.5
    }

    /// The last block's spectrum, noise estimate and gain, from low frequencies to high.
    pub fn bands(&self) -> impl ExactSizeIterator<Item = Band> + '_ {
        let bands = &self.analysis.bands;
        (0..bands.len()).map(|band| {
            let (hz, omega) = (bands.hz(band, self.timing.rate), bands.omega(band));
            let (power, noise) = self.analysis.levels(band);
            let gain = self.projection.gain_at(omega.start.midpoint(omega.end));
            Band { frequency_hz: hz.start.midpoint(hz.end) as f32, power, noise, gain }
        })
    }
}

impl Stage for Denoiser {
    fn process(&mut self, block: &mut Block) {
        self.clean(block.samples, block.echo_mask.get());
        block.voice_probability = self.voice_probability();
    }

    fn latency(&self) -> usize {
        Denoiser::latency(self) - self.block_len()
    }

    fn reset(&mut self) {
        Denoiser::reset(self);
    }

    fn set_bypassed(&mut self, bypassed: bool) {
        Denoiser::set_bypassed(self, bypassed);
    }
}

impl fmt::Debug for Denoiser {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Denoiser")
            .field("settings", &self.settings)
            .field("rate", &self.timing.rate)
            .field("channels", &self.analysis.channels.len())
            .finish_non_exhaustive()
    }
}
