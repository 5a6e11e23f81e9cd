//! From the microphone's callback to the worker, through a lock-free ring.

mod callback;
mod downmix;
mod reader;
mod reference;

use std::sync::Arc;
use std::thread::Thread;

use anyhow::Result;

pub use downmix::Mixing;
pub use reader::CaptureReader;
pub use reference::ReferenceReader;

use super::shared::meters::Meters;
use super::shared::ring::ring;
use super::shared::timing::Timing;
use callback::Callback;
use downmix::Downmix;
use tdc_devices::{Capture, StreamStatus};

/// How long the worker may be held up before the microphone loses a sample.
const RING_SECONDS: usize = 4;

/// Makes both ends of a ring, for each stream that a microphone opens.
pub struct CaptureRings {
    pub timing: Timing,
    pub mixing: Mixing,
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
        let downmix = Downmix::new(self.mixing, channels, rate)?;
        let timing = Timing { channels: self.mixing.channels(), ..self.timing };
        let (producer, consumer) = ring(RING_SECONDS * rate as usize * timing.channels);
        let reader = CaptureReader::new(consumer, rate, timing)?;
        let (worker, meters) = (self.worker.clone(), Arc::clone(&self.meters));
        Ok((Box::new(Callback::new(producer, downmix, &reader, worker, meters, status)), reader))
    }
}
