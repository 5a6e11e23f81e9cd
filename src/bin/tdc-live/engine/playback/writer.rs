//! The worker's end of a sound card's ring: it resamples to the speaker's clock.

use std::sync::Arc;

use anyhow::Result;
use ringbuf::HeapProd;
use ringbuf::traits::Producer;

use super::output::Output;
use crate::engine::shared::resampler::Resampler;
use crate::engine::shared::timing::{Arrival, Timing};
use tdc_system::AtomicF64;

/// What the two ends tell each other.
#[derive(Default)]
pub struct Exchange {
    /// When the ring's first frame was captured, going by the latest block.
    pub origin: AtomicF64,
    /// How old the ring's newest frame can get before the next block is due. Zero until known.
    pub staleness: AtomicF64,
    /// Delay that the ring's level does not show: the filter's look-ahead, and the resampler's.
    pub fixed_delay: AtomicF64,
    /// The share by which playback wants more samples.
    pub trim: AtomicF64,
}

pub struct RingWriter {
    ring: HeapProd<f32>,
    resampler: Resampler,
    /// In samples a second, of all channels.
    rate: f64,
    block_seconds: f64,
    pushed: u64,
    pub(super) exchange: Arc<Exchange>,
}

impl RingWriter {
    pub(super) fn new(ring: HeapProd<f32>, rate: u32, timing: Timing) -> Result<Self> {
        let resampler =
            Resampler::fixed_input(timing.rate, rate, timing.block_len, timing.channels)?;
        let exchange = Arc::<Exchange>::default();
        exchange.fixed_delay.set(timing.seconds(timing.look_ahead) + resampler.delay);
        let block_seconds = timing.seconds(timing.block_len);
        Ok(Self {
            ring,
            resampler,
            rate: f64::from(rate) * timing.channels as f64,
            block_seconds,
            pushed: 0,
            exchange,
        })
    }
}

impl Output for RingWriter {
    fn send(&mut self, block: &[f32], arrival: Arrival) {
        self.resampler.trim(self.exchange.trim.get());
        self.resampler.input().copy_from_slice(block);
        self.pushed += self.ring.push_slice(self.resampler.run()) as u64;
        self.exchange.origin.set(arrival.captured_at - self.pushed as f64 / self.rate);
        self.exchange
            .staleness
            .set(arrival.interval.map_or(0.0, |interval| interval + self.block_seconds));
    }
}
