//! Puts the parts together, for a real session and a simulated one alike.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::Thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use tdc_live::Denoiser;

use super::devices::{Microphone, Speaker};
use super::meters::{AtomicF64, Meters};
use super::recorder::{self, Recorder};
use super::supervisor::Supervisor;
use super::worker::{Command, Worker};
use crate::media::destination::Destinations;

/// Commands come at the pace of a key's repeat.
const COMMANDS: usize = 64;

/// What a session is to do.
pub struct Plan {
    /// Built for the microphone's rate.
    pub denoiser: Denoiser,
    pub microphone: Microphone,
    pub speakers: Vec<Speaker>,
    pub recording: Option<(PathBuf, Destinations)>,
    /// In seconds. `None` leaves it to the devices.
    pub buffer: Option<f64>,
    pub duration: Option<f64>,
}

/// What the parts share.
#[derive(Clone)]
pub(super) struct Wiring {
    pub rate: u32,
    pub block_len: usize,
    pub look_ahead: usize,
    pub worker: Thread,
    pub meters: Arc<Meters>,
    /// Seconds of spare audio that playback is to keep in hand.
    pub margin: Arc<AtomicF64>,
    commands: Sender<Command>,
    news: Sender<String>,
}

impl Wiring {
    pub fn send(&self, command: Command) -> Result<()> {
        let sent = self.commands.send_timeout(command, Duration::from_secs(1));
        self.worker.unpark();
        sent.map_err(|_| anyhow!("the worker has stopped"))
    }

    pub fn announce(&self, line: String) {
        // Nobody listens once the session is over.
        let _ = self.news.send(line);
    }
}

pub(super) struct Engine {
    pub worker: Worker,
    pub supervisor: Supervisor,
    pub recorder: Option<Recorder>,
    pub wiring: Wiring,
    pub news: Receiver<String>,
}

impl Engine {
    /// Opens the devices, and only then creates the recording. `thread` is the one to run the worker.
    pub fn new(plan: Plan, thread: Thread, file_samples: u32) -> Result<Self> {
        let Plan { denoiser, microphone, speakers, recording, buffer, duration } = plan;
        let (rate, block_len, meters) =
            (microphone.rate(), denoiser.block_len(), Arc::<Meters>::default());
        let ((commands, orders), (announcer, news)) =
            (crossbeam_channel::bounded(COMMANDS), crossbeam_channel::unbounded());
        let wiring = Wiring {
            rate,
            block_len,
            look_ahead: denoiser.latency() - block_len,
            worker: thread,
            meters: Arc::clone(&meters),
            margin: Arc::default(),
            commands,
            news: announcer,
        };
        let (tap, ring) = recording.as_ref().map(|_| recorder::ring(Arc::clone(&meters))).unzip();
        let limit = duration.map_or(u64::MAX, |seconds| (seconds * f64::from(rate)).round() as u64);
        let worker = Worker::new(denoiser, rate, limit, speakers.len(), orders, tap, meters);
        let supervisor = Supervisor::start(microphone, speakers, buffer, wiring.clone())?;
        let recorder = recording
            .zip(ring)
            .map(|((path, destinations), ring)| {
                Recorder::new(
                    ring,
                    destinations.create(&path)?,
                    &path,
                    file_samples,
                    wiring.clone(),
                )
            })
            .transpose()?;
        Ok(Self { worker, supervisor, recorder, wiring, news })
    }
}
