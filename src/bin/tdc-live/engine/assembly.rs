//! Puts the parts together, for a real session and a simulated one alike.

use std::sync::Arc;
use std::thread::Thread;

use anyhow::Result;
use crossbeam_channel::Receiver;
use tdc_live::Denoiser;

use super::capture::CaptureRings;
use super::playback::PlaybackRings;
use super::recorder::{self, Recorder, Recording};
use super::shared::controls::Controls;
use super::shared::meters::Meters;
use super::shared::news::News;
use super::shared::timing::Timing;
use super::supervisor::{Devices, Supervisor};
use super::worker::{Outputs, Worker, WorkerHandle};

/// What a session is to do.
pub struct Plan {
    /// Built for the microphone's rate.
    pub denoiser: Denoiser,
    pub controls: Arc<Controls>,
    pub devices: Devices,
    pub recording: Option<Recording>,
    pub duration: Option<f64>,
}

pub struct Engine {
    pub worker: Worker,
    pub handle: WorkerHandle,
    pub supervisor: Supervisor,
    pub recorder: Option<Recorder>,
    pub meters: Arc<Meters>,
    pub news: Receiver<String>,
}

impl Engine {
    /// Opens the devices, and only then creates the recording. `thread` is the one to run the worker.
    pub fn new(plan: Plan, thread: Thread) -> Result<Self> {
        let Plan { denoiser, controls, devices, recording, duration } = plan;
        let (rate, block_len) = (devices.microphone.rate(), denoiser.block_len());
        let timing = Timing { rate, block_len, look_ahead: denoiser.latency() - block_len };
        let (meters, (announcer, news)) = (Arc::<Meters>::default(), News::channel());
        let (handle, commands) = WorkerHandle::channel(thread.clone());

        let (writer, ring) =
            recording.as_ref().map(|it| recorder::ring(it.encoding, meters.clone())).unzip();
        let limit = duration.map_or(u64::MAX, |seconds| (seconds * f64::from(rate)).round() as u64);
        let audible = devices.speakers.iter().map(|speaker| speaker.is_audible()).collect();
        let outputs = Outputs { audible, recording: writer };
        let worker =
            Worker::new(denoiser, rate, limit, outputs, commands, controls, meters.clone());
        let rings = (
            CaptureRings { timing, worker: thread, meters: meters.clone() },
            PlaybackRings { timing, margin: Arc::default(), meters: meters.clone() },
        );
        let supervisor = Supervisor::start(
            devices,
            rings,
            recording.is_some(),
            handle.clone(),
            announcer.clone(),
        )?;
        let recorder = recording
            .zip(ring)
            .map(|(plan, ring)| Recorder::new(ring, plan, rate, meters.clone(), announcer));
        Ok(Self { worker, handle, supervisor, recorder: recorder.transpose()?, meters, news })
    }
}
