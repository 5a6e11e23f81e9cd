//! From the microphone's callback to the worker, through a lock-free ring.

mod callback;
mod downmix;
mod reader;

use std::sync::Arc;
use std::thread::Thread;

use anyhow::Result;
use ringbuf::HeapRb;
use ringbuf::traits::Split;

pub use reader::CaptureReader;

use super::shared::meters::Meters;
use super::shared::timing::Timing;
use tdc_devices::{Capture, StreamStatus};
use callback::Callback;

/// How long the worker may be held up before the microphone loses a sample.
const RING_SECONDS: usize = 4;

/// Makes both ends of a ring, for each stream that a microphone opens.
pub struct CaptureRings {
    pub timing: Timing,
    /// Woken when a block has come.
    pub worker: Thread,
    pub meters: Arc<Meters>,
}

impl CaptureRings {
    pub fn pair(
        &self,
        rate: u32,
        channels: usize,
        status: Arc<StreamStatus>,
    ) -> Result<(Capture, CaptureReader)> {
        let (producer, consumer) = HeapRb::new(RING_SECONDS * rate as usize).split();
        let reader = CaptureReader::new(consumer, rate, self.timing)?;
        let (worker, meters) = (self.worker.clone(), Arc::clone(&self.meters));
        Ok((Box::new(Callback::new(producer, channels, &reader, worker, meters, status)), reader))
    }
}
