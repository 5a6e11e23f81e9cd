//! From the worker to a speaker's callback, through a lock-free ring that is kept at a steady level.

mod callback;
mod drift;
mod fader;
mod writer;

use std::sync::Arc;

use anyhow::Result;
use ringbuf::HeapRb;
use ringbuf::traits::Split;

pub use writer::PlaybackWriter;

use super::shared::meters::Meters;
use super::shared::timing::Timing;
use callback::Callback;
use tdc_devices::{Playback, StreamStatus};
use tdc_system::AtomicF64;

/// More than the longest delay that is ever aimed for.
const RING_SECONDS: usize = 2;

/// Makes both ends of a ring, for each stream that a speaker opens.
#[derive(Clone)]
pub struct PlaybackRings {
    pub timing: Timing,
    /// Seconds of spare audio that playback is to keep in hand.
    pub margin: Arc<AtomicF64>,
    pub meters: Arc<Meters>,
}

impl PlaybackRings {
    pub fn pair(&self, rate: u32, status: Arc<StreamStatus>) -> Result<(Playback, PlaybackWriter)> {
        let (producer, consumer) =
            HeapRb::new(RING_SECONDS * rate as usize * self.timing.channels).split();
        let writer = PlaybackWriter::new(producer, rate, self.timing)?;
        let (margin, meters) = (Arc::clone(&self.margin), Arc::clone(&self.meters));
        let exchange = Arc::clone(&writer.exchange);
        Ok((
            Box::new(Callback::new(
                consumer,
                rate,
                self.timing.channels,
                exchange,
                margin,
                meters,
                status,
            )),
            writer,
        ))
    }
}
