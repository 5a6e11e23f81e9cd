//! The stages in their order: echo cancellation, the denoiser, and level control.

mod layout;
mod trim;

use std::fmt;
use std::time::Duration;

pub use layout::Layout;
pub use trim::LatencyTrim;

use crate::blocks::Blocks;
use crate::denoiser::{Denoiser, NoiseProfile, Settings, Tones};
use crate::echo::EchoCanceller;
use crate::error::{Error, same};
use crate::level::{Level, LevelControl};
use crate::stage::{Block, EchoMask, Stage};

/// The stages of channels that share a filter.
struct Lane {
    echo: Option<EchoCanceller>,
    denoiser: Denoiser,
    level: LevelControl,
    echo_mask: EchoMask,
}

impl Lane {
    fn stages(&mut self) -> impl Iterator<Item = &mut dyn Stage> {
        let echo = self.echo.as_mut().map(|echo| echo as &mut dyn Stage);
        echo.into_iter().chain([&mut self.denoiser as &mut dyn Stage, &mut self.level])
    }

    fn process(&mut self, samples: &mut [f32], reference: &[f32]) {
        let Self { echo, denoiser, level, echo_mask } = self;
        let mut block = Block { samples, reference, echo_mask, voice_probability: 0.0 };
        echo.iter_mut().for_each(|echo| echo.process(&mut block));
        Stage::process(denoiser, &mut block);
        echo.iter_mut().for_each(|echo| echo.measure(block.samples));
        Stage::process(level, &mut block);
    }

    fn cancel_echo(&mut self, samples: &mut [f32], reference: &[f32]) {
        if let Self { echo: Some(echo), echo_mask, .. } = self {
            echo.process(&mut Block { samples, reference, echo_mask, voice_probability: 0.0 });
        }
    }
}

/// Echo cancellation, a [`Denoiser`] and level control, as the program runs them.
///
/// It allocates only when built, with the exception that the denoiser has at μ = 0.
///
/// ```
/// use tdc_live::{Chain, Layout, Level, Quality, Settings};
///
/// let settings = Settings::default().with_quality(Quality::High);
/// let mut chain = Chain::new(&settings, Layout::new(48_000, 1).with_reference(2))?;
/// chain.set_level(Level::default().with_agc(true));
///
/// let (mut microphone, loudspeaker) = ([0.0; 256], [0.0; 2 * 256]);
/// chain.process_with_reference(&mut microphone, &loudspeaker)?;
/// assert_eq!(chain.latency(), 960); // 20 ms
/// # Ok::<(), tdc_live::Error>(())
/// ```
pub struct Chain {
    layout: Layout,
    lanes: Vec<Lane>,
    /// The latency of whole blocks.
    look_ahead: usize,
    blocks: Blocks,
    /// The reference for the block that is filling, and one channel of a block.
    reference: Vec<f32>,
    single: Vec<f32>,
}

impl Chain {
    /// Builds the stages.
    pub fn new(settings: &Settings, layout: Layout) -> Result<Self, Error> {
        layout.check()?;
        let Layout { rate, channels, is_separate, reference_channels, .. } = layout;
        let (count, own) = if is_separate == Some(true) { (channels, 1) } else { (1, channels) };
        let has_reference = reference_channels > 0;
        let lane = |_| {
            let denoiser = Denoiser::build(settings, rate, own, has_reference)?;
            let timing = denoiser.timing();
            let echo = has_reference.then(|| EchoCanceller::new(timing, own, reference_channels));
            Ok(Lane {
                echo,
                denoiser,
                level: LevelControl::new(timing, own),
                echo_mask: EchoMask::default(),
            })
        };
        let mut lanes = (0..count).map(lane).collect::<Result<Vec<_>, Error>>()?;
        let block_len = lanes[0].denoiser.block_len();
        Ok(Self {
            layout,
            look_ahead: lanes[0].stages().map(|stage| stage.latency()).sum(),
            lanes,
            blocks: Blocks::new(block_len * channels),
            reference: vec![0.0; block_len * reference_channels],
            single: vec![0.0; block_len],
        })
    }

    /// Processes any number of interleaved samples in place, [`latency`](Self::latency) frames late.
    ///
    /// The result does not depend on how the stream is cut into calls.
    pub fn process(&mut self, samples: &mut [f32]) {
        let mut blocks = std::mem::take(&mut self.blocks);
        blocks.exchange(samples, |block| self.run(block, &[], Lane::process));
        self.blocks = blocks;
    }

    /// The same for whole frames, with as many frames of what the loudspeaker played meanwhile.
    ///
    /// The echo may come up to 500 ms after the reference, but not before it.
    pub fn process_with_reference(
        &mut self,
        mut samples: &mut [f32],
        mut reference: &[f32],
    ) -> Result<(), Error> {
        let Layout { channels, reference_channels, .. } = self.layout;
        self.layout.check_reference(reference, self.layout.frames_in(samples)?)?;
        let (mut blocks, mut held) =
            (std::mem::take(&mut self.blocks), std::mem::take(&mut self.reference));
        while !samples.is_empty() {
            let filled = blocks.filled() / channels;
            let count = (samples.len() / channels).min(self.block_len() - filled);
            let ((now, later), played) =
                (samples.split_at_mut(count * channels), count * reference_channels);
            held[filled * reference_channels..][..played].copy_from_slice(&reference[..played]);
            blocks.exchange(now, |block| self.run(block, &held, Lane::process));
            (samples, reference) = (later, &reference[played..]);
        }
        (self.blocks, self.reference) = (blocks, held);
        Ok(())
    }

    /// Processes exactly [`block_len`](Self::block_len) frames, one block less late than the other
    /// two ways. An empty `reference` stands for silence. Keep to one way on a stream.
    pub fn process_block(&mut self, block: &mut [f32], reference: &[f32]) -> Result<(), Error> {
        self.check_block(block, reference)?;
        self.run(block, reference, Lane::process);
        Ok(())
    }

    /// Runs such a block through the echo canceller alone, so that it learns the echo ahead of time.
    pub fn learn_echo(&mut self, block: &mut [f32], reference: &[f32]) -> Result<(), Error> {
        self.check_block(block, reference)?;
        self.run(block, reference, Lane::cancel_echo);
        Ok(())
    }

    fn check_block(&self, block: &[f32], reference: &[f32]) -> Result<(), Error> {
        same("the samples given and those in a block", block.len(), self.blocks.len())?;
        if !reference.is_empty() {
            self.layout.check_reference(reference, self.block_len())?;
        }
        Ok(())
    }

    fn run(
        &mut self,
        block: &mut [f32],
        reference: &[f32],
        step: fn(&mut Lane, &mut [f32], &[f32]),
    ) {
        if let [only] = &mut self.lanes[..] {
            return step(only, block, reference);
        }
        let channels = self.lanes.len();
        for (channel, lane) in self.lanes.iter_mut().enumerate() {
            let own = block[channel..].iter().step_by(channels);
            self.single.iter_mut().zip(own).for_each(|(slot, sample)| *slot = *sample);
            step(lane, &mut self.single, reference);
            let own = block[channel..].iter_mut().step_by(channels);
            own.zip(&self.single).for_each(|(slot, sample)| *slot = *sample);
        }
    }

    pub(crate) fn layout(&self) -> Layout {
        self.layout
    }

    /// The delay of [`process`](Self::process) in frames. It is the denoiser's: the others add none.
    pub fn latency(&self) -> usize {
        self.block_len() + self.look_ahead
    }

    /// The frames that the stages take at a time.
    pub fn block_len(&self) -> usize {
        self.single.len()
    }

    /// The denoiser, or with separate channels that of the first.
    pub fn denoiser(&self) -> &Denoiser {
        &self.lanes[0].denoiser
    }

    /// Each denoiser, to change its settings or its noise estimate.
    pub fn denoisers_mut(&mut self) -> impl Iterator<Item = &mut Denoiser> {
        self.lanes.iter_mut().map(|lane| &mut lane.denoiser)
    }

    /// As [`Denoiser::set_noise`], with each separate channel given its own of the profile's.
    pub fn set_noise(&mut self, profile: &NoiseProfile) -> Result<(), Error> {
        let (channels, mut denoisers) = (self.layout.channels, self.denoisers_mut().enumerate());
        denoisers.try_for_each(|(first, denoiser)| denoiser.fix_noise(profile, first, channels))
    }

    /// Changes the gain and the AGC from the next block on, without a click.
    pub fn set_level(&mut self, level: Level) {
        self.lanes.iter_mut().for_each(|lane| lane.level.wanted = level);
    }

    /// Fades to the untouched input, or back. The latency stays, and learning goes on.
    pub fn set_bypassed(&mut self, bypassed: bool) {
        self.lanes.iter_mut().flat_map(Lane::stages).for_each(|stage| stage.set_bypassed(bypassed));
    }

    /// How likely it is that the last block held a voice, in any channel, from 0 to 1.
    pub fn voice_probability(&self) -> f32 {
        self.lanes.iter().map(|lane| lane.denoiser.voice_probability()).fold(0.0, f32::max)
    }

    /// As [`Denoiser::removes_voice`], in any channel.
    pub fn removes_voice(&self) -> bool {
        self.lanes.iter().any(|lane| lane.denoiser.removes_voice())
    }

    /// The hum and whine that are being cancelled, in the first channel that has any.
    pub fn tones(&self) -> Option<Tones> {
        self.lanes.iter().find_map(|lane| lane.denoiser.tones())
    }

    /// How far the echo has lately been turned down, in dB, as measured before the level control
    /// while the far side talked alone. `None` while no echo is found.
    pub fn echo_removed_db(&self) -> Option<f32> {
        self.lanes.iter().find_map(|lane| lane.echo.as_ref()?.removed_db())
    }

    /// How long after the reference its echo comes, to 10 ms. `None` while no echo is found.
    pub fn echo_delay(&self) -> Option<Duration> {
        self.lanes.iter().find_map(|lane| lane.echo.as_ref()?.delay())
    }

    /// Tells the [delay](Self::echo_delay) of an earlier call, so that an echo within 20 ms of that
    /// is found sooner. Any other is found as usual. The hint outlasts [`reset`](Self::reset).
    pub fn expect_echo(&mut self, delay: Duration) {
        self.lanes.iter_mut().flat_map(|lane| &mut lane.echo).for_each(|echo| echo.expect(delay));
    }

    /// For a chain that is to take `other`'s place, as at another quality: it starts with that one's
    /// nearest voice, tones, AGC gain and echo delay. Run both for half a second, and then fade over.
    pub fn learn_from(&mut self, other: &Self) {
        other.echo_delay().inspect(|delay| self.expect_echo(*delay));
        for (lane, other) in self.lanes.iter_mut().zip(&other.lanes) {
            lane.denoiser.learn_from(&other.denoiser);
            lane.level.agc = other.level.agc;
        }
    }

    /// Forgets all sound, to start a new stream. The settings and the bypass stay.
    pub fn reset(&mut self) {
        self.lanes.iter_mut().flat_map(Lane::stages).for_each(|stage| stage.reset());
        self.blocks.reset();
    }
}

impl fmt::Debug for Chain {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Chain").field("layout", &self.layout).finish_non_exhaustive()
    }
}
