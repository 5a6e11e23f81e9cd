//! The worker's end of a capture ring.

use std::sync::Arc;

use anyhow::Result;

use crate::engine::shared::resampler::Resampler;
use crate::engine::shared::ring::RingReader;
use crate::engine::shared::timing::{Arrival, Timing};
use tdc_system::AtomicF64;

/// What the callback tells the reader.
#[derive(Default)]
pub struct Clock {
    /// When the ring's first frame was captured, going by the latest callback.
    pub origin: AtomicF64,
    /// The longest usual wait between callbacks. Zero until it is known.
    pub interval: AtomicF64,
}

pub struct CaptureReader {
    ring: RingReader<f32>,
    /// For a microphone that came back at another rate than the session began with.
    resampler: Option<Resampler>,
    pub(super) rate: f64,
    pub(super) channels: usize,
    /// With fewer frames than this waiting, the worker has nothing to wake for.
    pub(super) least_frames: usize,
    popped: u64,
    pub(super) clock: Arc<Clock>,
}

impl CaptureReader {
    pub(super) fn new(ring: RingReader<f32>, rate: u32, timing: Timing) -> Result<Self> {
        let resampler = (rate != timing.rate)
            .then(|| Resampler::fixed_output(rate, timing.rate, timing.block_len, timing.channels))
            .transpose()?;
        let least_frames = if resampler.is_some() { 1 } else { timing.block_len };
        Ok(Self {
            ring,
            resampler,
            rate: rate.into(),
            channels: timing.channels,
            least_frames,
            popped: 0,
            clock: Arc::default(),
        })
    }

    /// Fills `block`, if a whole one has come.
    pub fn next_block(&mut self, block: &mut [f32]) -> bool {
        let wanted =
            self.resampler.as_mut().map_or(block.len(), |resampler| resampler.input().len());
        if self.ring.occupied_len() < wanted {
            return false;
        }
        self.popped += (wanted / self.channels) as u64;
        match &mut self.resampler {
            None => drop(self.ring.pop_slice(block)),
            Some(resampler) => {
                self.ring.pop_slice(resampler.input());
                block.iter_mut().zip(resampler.run()).for_each(|(slot, sample)| *slot = *sample);
            }
        }
        true
    }

    /// Takes what is left, which is less than a block, and returns how many frames that was.
    pub fn remainder(&mut self, block: &mut [f32]) -> usize {
        if self.resampler.is_some() { 0 } else { self.ring.pop_slice(block) / self.channels }
    }

    /// The sound that is waiting, in seconds.
    fn backlog(&self) -> f64 {
        (self.ring.occupied_len() / self.channels) as f64 / self.rate
    }

    /// Drops as much of `seconds` as has come, and returns how much that was.
    pub fn skip(&mut self, seconds: f64) -> f64 {
        let frames = self.ring.skip((seconds * self.rate) as usize * self.channels) / self.channels;
        self.popped += frames as u64;
        frames as f64 / self.rate
    }

    pub fn frame_seconds(&self) -> f64 {
        1.0 / self.rate
    }

    /// Of the last block taken.
    pub fn arrival(&self, now: f64) -> Arrival {
        let (captured_at, backlog) = (self.captured_at(), self.backlog());
        Arrival { now, captured_at, backlog, interval: self.interval() }
    }

    /// When the last frame taken was captured.
    pub fn captured_at(&self) -> f64 {
        self.clock.origin.get() + self.popped as f64 / self.rate
    }

    pub fn interval(&self) -> Option<f64> {
        Some(self.clock.interval.get()).filter(|interval| *interval > 0.0)
    }
}
