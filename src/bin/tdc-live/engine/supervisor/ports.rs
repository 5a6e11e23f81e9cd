//! For each stream that a device opens, a port, whose other end goes to the worker.

use std::sync::Arc;

use anyhow::Result;
use tdc_devices::{Capture, Outlet, Playback, PlaybackPort, Queue, StreamStatus};

use super::watchdog::MakePort;
use crate::engine::capture::{CaptureRings, Mixing, ReferenceReader};
use crate::engine::playback::PlaybackMaker;
use crate::engine::worker::{Command, WorkerHandle};

pub fn capture(rings: CaptureRings, worker: WorkerHandle) -> MakePort<Capture> {
    Box::new(move |rate, channels, status| {
        let (port, reader) = rings.pair(rate, channels, status)?;
        worker.send(Command::Listen(Box::new(reader)))?;
        Ok(port)
    })
}

/// Its clipping and its xruns are not the microphone's, so it has meters of its own.
pub fn reference(like: &CaptureRings, worker: WorkerHandle) -> MakePort<Capture> {
    let (timing, thread) = (like.timing, like.worker.clone());
    let rings =
        CaptureRings { timing, mixing: Mixing::Stereo, worker: thread, meters: Default::default() };
    Box::new(move |rate, channels, status| {
        let (port, reader) = rings.pair(rate, channels, status)?;
        let reader = ReferenceReader::new(reader, timing.seconds(timing.block_len));
        worker.send(Command::Reference(Some(Box::new(reader))))?;
        Ok(port)
    })
}

pub fn playback(maker: PlaybackMaker, slot: usize, worker: WorkerHandle) -> MakePort<Playback> {
    Box::new(move |rate, _, status| {
        Ok(Box::new(Slot { maker: maker.clone(), slot, worker: worker.clone(), rate, status }))
    })
}

/// One of the worker's outputs, until its speaker has said how it takes samples.
struct Slot {
    maker: PlaybackMaker,
    slot: usize,
    worker: WorkerHandle,
    rate: u32,
    status: Arc<StreamStatus>,
}

impl Outlet for Slot {
    fn status(&self) -> &Arc<StreamStatus> {
        &self.status
    }

    fn is_stereo(&self) -> bool {
        self.maker.timing.channels == 2
    }

    fn pull(self: Box<Self>) -> Result<Box<dyn PlaybackPort>> {
        let (port, output) = self.maker.ring(self.rate, self.status)?;
        self.worker.send(Command::Play(self.slot, output)).map(|()| port)
    }

    fn push(self: Box<Self>, queue: Box<dyn Queue>) -> Result<()> {
        let output = self.maker.queue(queue, self.rate, self.status)?;
        self.worker.send(Command::Play(self.slot, output))
    }
}
