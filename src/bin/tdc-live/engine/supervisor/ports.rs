//! For each stream that a device opens, a ring, whose other end goes to the worker.

use tdc_devices::{Capture, Playback};

use super::watchdog::MakePort;
use crate::engine::capture::{CaptureRings, Mixing, ReferenceReader};
use crate::engine::playback::PlaybackRings;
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

pub fn playback(rings: PlaybackRings, slot: usize, worker: WorkerHandle) -> MakePort<Playback> {
    Box::new(move |rate, _, status| {
        let (port, writer) = rings.pair(rate, status)?;
        worker.send(Command::Play(slot, Box::new(writer)))?;
        Ok(port)
    })
}
