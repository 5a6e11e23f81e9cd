//! Puts the parts together, for a real engine and a simulated one alike.

use std::sync::Arc;
use std::thread::Thread;

use anyhow::Result;
use crossbeam_channel::Receiver;
use tdc_devices::Mute;
use tdc_live::Chain;

use super::capture::CaptureRings;
use super::playback::PlaybackMaker;
use super::recorder::{self, Recorder, Recording};
use super::shared::controls::{Controls, Publisher};
use super::shared::events::{Event, Events};
use super::shared::meters::Meters;
use super::shared::role::Role;
use super::shared::timing::Timing;
use super::supervisor::{Devices, Supervisor};
use super::worker::{Outputs, Worker, WorkerHandle};

/// What an engine is to do.
pub struct Plan {
    pub role: Role,
    /// Built for `rate` and the devices' mixing, and with a stereo reference if they have one.
    pub chain: Chain,
    pub rate: u32,
    pub controls: Controls,
    pub mute: Arc<Mute>,
    pub devices: Devices,
    pub recording: Option<Recording>,
    pub duration: Option<f64>,
}

pub struct Engine {
    pub worker: Worker,
    pub handle: WorkerHandle,
    pub controls: Publisher,
    pub timing: Timing,
    pub supervisor: Supervisor,
    pub recorder: Option<Recorder>,
    pub meters: Arc<Meters>,
    pub events: Receiver<Event>,
}

impl Engine {
    /// Opens the devices, and only then creates the recording. `thread` is the one to run the worker.
    pub fn new(plan: Plan, thread: Thread) -> Result<Self> {
        let Plan { role, chain, rate, controls, mute, devices, recording, duration } = plan;
        let (block_len, mixing) = (chain.block_len(), devices.mixing);
        let timing = Timing {
            rate,
            channels: mixing.channels(),
            block_len,
            look_ahead: chain.latency() - block_len,
        };
        let (meters, (reporter, events)) = (Arc::<Meters>::default(), Events::channel());
        let (handle, mailbox) = WorkerHandle::channel(thread.clone());

        let (writer, ring) =
            recording.as_ref().map(|it| recorder::ring(it.encoding, meters.clone())).unzip();
        let limit = duration.map_or(u64::MAX, |seconds| (seconds * f64::from(rate)).round() as u64);
        let audible =
            devices.speakers.iter().map(|it| it.is_audible() && role.hears_the_room()).collect();
        let outputs = Outputs::new(timing, audible, writer);
        let (controls, [of_worker, of_supervisor]) = Publisher::new(controls);
        let of_worker = (of_worker, Arc::clone(&mute));
        let mut worker =
            Worker::new(chain, timing, limit, outputs, mailbox, of_worker, meters.clone());
        if role == Role::VirtualMicrophone {
            worker.drop_old_sound();
        }
        let rings = (
            CaptureRings { timing, mixing, worker: thread, meters: meters.clone() },
            PlaybackMaker { timing, margins: Arc::default(), meters: meters.clone() },
        );
        let supervisor = Supervisor::start(
            role,
            devices,
            rings,
            recording.is_some(),
            handle.clone(),
            (of_supervisor, mute),
            reporter.clone(),
        )?;
        let recorder = recording
            .zip(ring)
            .map(|(plan, ring)| Recorder::new(ring, plan, rate, meters.clone(), reporter));
        Ok(Self {
            worker,
            handle,
            controls,
            timing,
            supervisor,
            recorder: recorder.transpose()?,
            meters,
            events,
        })
    }
}
