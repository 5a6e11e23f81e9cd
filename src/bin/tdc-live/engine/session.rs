//! The engine on real threads and the real clock.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::assembly::{Engine, Plan};
use super::recorder::{FILE_SAMPLES, Recorded, WRITE_INTERVAL};
use super::shared::meters::Meters;
use super::supervisor::TICK;
use super::worker::{Command, Control, Worker, WorkerHandle};
use crate::system::{self, now, spawn};

/// A microphone that was away leaves the frames short of `--duration`; the clock then ends it.
/// Some take two seconds to deliver their first.
const OVERTIME: f64 = 3.0;
/// A sound server that hangs must not hang the exit.
const CLOSING: Duration = Duration::from_millis(2_500);

pub struct Session {
    handle: WorkerHandle,
    meters: Arc<Meters>,
    news: Receiver<String>,
    deadline: Option<f64>,
    worker: JoinHandle<()>,
    supervisor: Periodic<()>,
    recorder: Option<Periodic<Recorded>>,
}

impl Session {
    pub fn start(plan: Plan) -> Result<Self> {
        let (hand_over, handed) = bounded::<Worker>(1);
        let worker = spawn("worker", move || {
            let Ok(mut worker) = handed.recv() else { return };
            system::raise_priority();
            while worker.pump(now) {
                thread::park();
            }
            worker.finish();
        })?;
        let duration = plan.duration;
        let engine = Engine::new(plan, worker.thread().clone(), FILE_SAMPLES)?;
        hand_over.send(engine.worker).ok().context("the worker has stopped")?;
        let recorder = engine.recorder.map(|recorder| {
            Periodic::start("recorder", WRITE_INTERVAL, recorder, |it| it.pump(), |it| it.finish())
        });
        Ok(Self {
            recorder: recorder.transpose()?,
            supervisor: Periodic::start(
                "supervisor",
                TICK,
                engine.supervisor,
                |it| it.tick(now()),
                drop,
            )?,
            handle: engine.handle,
            meters: engine.meters,
            news: engine.news,
            deadline: duration.map(|seconds| now() + seconds + OVERTIME),
            worker,
        })
    }

    pub fn meters(&self) -> &Arc<Meters> {
        &self.meters
    }

    /// Lines for the user: devices that go and return, and the like.
    pub fn news(&self) -> &Receiver<String> {
        &self.news
    }

    pub fn control(&self, control: Control) {
        // A worker that has reached its duration takes no more orders.
        let _ = self.handle.send(Command::Control(control));
    }

    /// Whether its duration has passed.
    pub fn is_over(&self) -> bool {
        self.worker.is_finished() || self.deadline.is_some_and(|deadline| now() > deadline)
    }

    /// Completes the recording first, then closes the devices.
    pub fn finish(self) -> Option<Recorded> {
        let _ = self.handle.send(Command::Stop);
        let _ = self.worker.join();
        let recorded = self.recorder.and_then(|recorder| recorder.stop().recv().ok());
        let _ = self.supervisor.stop().recv_timeout(CLOSING);
        recorded
    }
}

/// A thread that works at intervals, sleeping in between, until it is told to stop.
struct Periodic<T> {
    running: Sender<()>,
    result: Receiver<T>,
}

impl<T: Send + 'static> Periodic<T> {
    fn start<S: Send + 'static>(
        name: &str,
        seconds: f64,
        mut state: S,
        work: fn(&mut S),
        end: fn(S) -> T,
    ) -> Result<Self> {
        let ((running, stopped), (report, result)) = (bounded::<()>(1), bounded(1));
        spawn(name, move || {
            while stopped.recv_timeout(Duration::from_secs_f64(seconds))
                == Err(RecvTimeoutError::Timeout)
            {
                work(&mut state);
            }
            let _ = report.send(end(state));
        })?;
        Ok(Self { running, result })
    }

    fn stop(self) -> Receiver<T> {
        drop(self.running);
        self.result
    }
}
