//! The engine on real threads and the real clock.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, select};

use super::assembly::{Engine, Plan};
use super::recorder::{Recorded, Recorder, WRITE_INTERVAL};
use super::shared::meters::Meters;
use super::supervisor::{SharedRouting, Supervisor};
use super::worker::{Command, Worker, WorkerHandle};
use tdc_system::{self as system, now, spawn};

/// A microphone that was away leaves the frames short of `--duration`; the clock then ends it.
/// Some take two seconds to deliver their first.
const OVERTIME: f64 = 3.0;
/// A sound server that hangs must not hang the exit.
const CLOSING: Duration = Duration::from_millis(2_500);

pub struct Session {
    handle: WorkerHandle,
    pub meters: Arc<Meters>,
    pub routing: SharedRouting,
    /// Lines for the user: devices that go and return, and the like.
    pub news: Receiver<String>,
    end: Option<f64>,
    worker: JoinHandle<()>,
    supervisor: Task<()>,
    recorder: Option<Task<Recorded>>,
}

impl Session {
    pub fn start(plan: Plan) -> Result<Self> {
        system::prepare_priority();
        let (hand_over, handed) = bounded::<Worker>(1);
        let worker = spawn("worker", move || {
            let Ok(mut worker) = handed.recv() else { return };
            system::raise_workers_priority();
            while worker.pump(now) {
                thread::park();
            }
            worker.finish();
        })?;
        let duration = plan.duration;
        let engine = Engine::new(plan, worker.thread().clone())?;
        hand_over.send(engine.worker).ok().context("the worker has stopped")?;
        let recorder = engine
            .recorder
            .map(|recorder| Task::start("recorder", move |stop| record(recorder, &stop)));
        Ok(Self {
            recorder: recorder.transpose()?,
            routing: engine.supervisor.routing.clone(),
            supervisor: Task::start("supervisor", move |stop| supervise(engine.supervisor, &stop))?,
            handle: engine.handle,
            meters: engine.meters,
            news: engine.news,
            end: duration.map(|seconds| now() + seconds),
            worker,
        })
    }

    /// Whether its duration has passed.
    pub fn is_over(&self) -> bool {
        let overtime = if self.meters.has_slept.load(Relaxed) { 0.0 } else { OVERTIME };
        self.worker.is_finished() || self.end.is_some_and(|end| now() > end + overtime)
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

fn record(mut recorder: Recorder, stop: &Receiver<()>) -> Recorded {
    while stop.recv_timeout(Duration::from_secs_f64(WRITE_INTERVAL))
        == Err(RecvTimeoutError::Timeout)
    {
        recorder.pump();
    }
    recorder.finish()
}

fn supervise(mut supervisor: Supervisor, stop: &Receiver<()>) {
    let (mut changes, mut last_tick) = (supervisor.changes(), now());
    loop {
        let wait = last_tick + supervisor.seconds_between_ticks() - now();
        select! {
            recv(stop) -> _ => return,
            recv(changes) -> _ => supervisor.react(now()),
            default(Duration::from_secs_f64(wait.max(0.0))) => {}
        }
        if now() - last_tick >= supervisor.seconds_between_ticks() {
            supervisor.tick(now());
            (changes, last_tick) = (supervisor.changes(), now());
        }
    }
}

/// A thread that works until the channel that it is given closes.
struct Task<T> {
    running: Sender<()>,
    result: Receiver<T>,
}

impl<T: Send + 'static> Task<T> {
    fn start(name: &str, work: impl FnOnce(Receiver<()>) -> T + Send + 'static) -> Result<Self> {
        let ((running, stop), (report, result)) = (bounded(1), bounded(1));
        spawn(name, move || drop(report.send(work(stop))))?;
        Ok(Self { running, result })
    }

    fn stop(self) -> Receiver<T> {
        drop(self.running);
        self.result
    }
}
