//! The worker's end of a playback ring: it resamples to the speaker's clock.

use std::sync::Arc;

use anyhow::Result;
use ringbuf::traits::{Producer, Split};
use ringbuf::{HeapProd, HeapRb};

use super::engine::Wiring;
use super::link::Health;
use super::meters::AtomicF64;
use super::playback::Playback;
use super::resampler::Resampler;

/// More than the longest delay that is ever aimed for.
const RING_SECONDS: usize = 2;

/// What the two ends tell each other.
#[derive(Default)]
pub(super) struct Exchange {
    /// When the ring's first frame was captured, going by the latest block.
    pub origin: AtomicF64,
    /// How old the ring's newest frame can get before the next block is due. Zero until known.
    pub staleness: AtomicF64,
    /// Delay that the ring's level does not show: the filter's look-ahead, and the resampler's.
    pub fixed_delay: AtomicF64,
    /// The share by which playback wants more samples.
    pub trim: AtomicF64,
}

pub(super) struct Outlet {
    ring: HeapProd<f32>,
    resampler: Resampler,
    rate: f64,
    block_seconds: f64,
    pushed: u64,
    exchange: Arc<Exchange>,
}

pub(super) fn pair(rate: u32, wiring: &Wiring, health: Arc<Health>) -> Result<(Playback, Outlet)> {
    let (producer, consumer) = HeapRb::new(RING_SECONDS * rate as usize).split();
    let resampler = Resampler::fixed_input(wiring.rate, rate, wiring.block_len)?;
    let exchange = Arc::<Exchange>::default();
    exchange.fixed_delay.set(wiring.look_ahead as f64 / f64::from(wiring.rate) + resampler.delay);
    let block_seconds = wiring.block_len as f64 / f64::from(wiring.rate);
    let playback = Playback::new(consumer, rate, Arc::clone(&exchange), wiring, health);
    Ok((
        playback,
        Outlet { ring: producer, resampler, rate: rate.into(), block_seconds, pushed: 0, exchange },
    ))
}

impl Outlet {
    /// Never waits: if the speaker has stopped taking samples, they are dropped.
    pub fn send(&mut self, block: &[f32], captured_at: f64, capture_interval: Option<f64>) {
        self.resampler.trim(self.exchange.trim.get());
        self.resampler.input().copy_from_slice(block);
        self.pushed += self.ring.push_slice(self.resampler.run()) as u64;
        self.exchange.origin.set(captured_at - self.pushed as f64 / self.rate);
        self.exchange
            .staleness
            .set(capture_interval.map_or(0.0, |interval| interval + self.block_seconds));
    }
}
