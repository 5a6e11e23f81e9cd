//! From the worker to a speaker, at a steady latency.
//!
//! A sound card's callback reads a lock-free ring. A sound server has a queue of its own instead.

mod callback;
mod drift;
mod fader;
mod margins;
mod output;
mod queue;
mod writer;

use std::sync::Arc;

use anyhow::Result;
use ringbuf::HeapRb;
use ringbuf::traits::Split;

use super::shared::meters::Meters;
use super::shared::timing::Timing;
use callback::Callback;
pub use margins::Margins;
pub use output::Output;
use queue::QueueWriter;
use tdc_devices::{PlaybackPort, Queue, StreamStatus};
use writer::RingWriter;

/// More than the longest delay that is ever aimed for.
const RING_SECONDS: usize = 2;

/// Makes an output for each stream that a speaker opens.
#[derive(Clone)]
pub struct PlaybackMaker {
    pub timing: Timing,
    pub margins: Arc<Margins>,
    pub meters: Arc<Meters>,
}

impl PlaybackMaker {
    pub fn ring(
        self,
        rate: u32,
        status: Arc<StreamStatus>,
    ) -> Result<(Box<dyn PlaybackPort>, Box<dyn Output>)> {
        let Self { timing, margins, meters } = self;
        let (producer, consumer) =
            HeapRb::new(RING_SECONDS * rate as usize * timing.channels).split();
        let writer = RingWriter::new(producer, rate, timing)?;
        let exchange = Arc::clone(&writer.exchange);
        let callback =
            Callback::new(consumer, rate, timing.channels, exchange, margins, meters, status);
        Ok((Box::new(callback), Box::new(writer)))
    }

    pub fn queue(
        self,
        queue: Box<dyn Queue>,
        rate: u32,
        status: Arc<StreamStatus>,
    ) -> Result<Box<dyn Output>> {
        Ok(Box::new(QueueWriter::new(queue, rate, self.timing, self.margins, self.meters, status)?))
    }
}
