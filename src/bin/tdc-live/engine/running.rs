//! The engine on real threads and the real clock.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, select};

use super::assembly::{Engine, Plan};
use super::recorder::{Recorded, Recorder, WRITE_INTERVAL};
use super::shared::events::Event;
use super::shared::meters::Meters;
use super::supervisor::{SharedRouting, Supervisor};
use super::switchboard::{NewInput, Switchboard};
use super::worker::{Command, Worker};
use tdc_system::{self as system, now, spawn};

/// A microphone that was away leaves the frames short of `--duration`; the clock then ends it.
/// Some take two seconds to deliver their first.
const OVERTIME: f64 = 3.0;
/// A sound server that hangs must not hang the exit.
const CLOSING: Duration = Duration::from_millis(2_500);

/// Dropping it closes the devices too, but as a crash would: a virtual microphone stays.
pub struct Running {
    pub switchboard: Switchboard,
    pub meters: Arc<Meters>,
    pub routing: SharedRouting,
    pub events: Receiver<Event>,
    end: Option<f64>,
    /// It gives the worker back, so that nothing is freed on its thread.
    worker: JoinHandle<Option<Worker>>,
    supervisor: Task<()>,
    recorder: Option<Task<Recorded>>,
}

impl Running {
    pub fn start(plan: Plan) -> Result<Self> {
        system::prepare_priority();
        let (hand_over, handed) = bounded::<Worker>(1);
        let worker = spawn("worker", move || {
            let mut worker = handed.recv().ok()?;
            system::raise_priority();
            while worker.pump(now) {
                thread::park();
            }
            worker.finish();
            Some(worker)
        })?;
        let duration = plan.duration;
        let engine = Engine::new(plan, worker.thread().clone())?;
        hand_over.send(engine.worker).ok().context("the worker has stopped")?;
        let recorder = engine
            .recorder
            .map(|recorder| Task::start("recorder", move |stop| record(recorder, &stop)));
        let ((inputs, new_inputs), (nudges, nudged)) = (bounded(0), bounded(1));
        Ok(Self {
            recorder: recorder.transpose()?,
            routing: engine.supervisor.routing.clone(),
            supervisor: Task::start("supervisor", move |stop| {
                supervise(engine.supervisor, &stop, &new_inputs, &nudged)
            })?,
            switchboard: Switchboard {
                controls: engine.controls,
                worker: engine.handle,
                inputs,
                nudges,
                timing: engine.timing,
            },
            meters: engine.meters,
            events: engine.events,
            end: duration.map(|seconds| now() + seconds),
            worker,
        })
    }

    /// Whether its duration has passed, or one of its threads has died.
    pub fn is_over(&self) -> bool {
        let overtime = if self.meters.has_slept.load(Relaxed) { 0.0 } else { OVERTIME };
        self.worker.is_finished()
            || self.supervisor.thread.is_finished()
            || self.recorder.as_ref().is_some_and(|recorder| recorder.thread.is_finished())
            || self.end.is_some_and(|end| now() > end + overtime)
    }

    /// Completes the recording first, then closes the devices.
    pub fn finish(mut self) -> Ending {
        let _ = self.switchboard.worker.send(Command::Stop);
        let worker = self.worker.join();
        let recorded = self.recorder.as_mut().map(|recorder| recorder.stop().recv());
        if worker.is_ok() {
            let _ = self.supervisor.running.as_ref().map(|it| it.send(()));
        }
        let supervised = self.supervisor.stop().recv_timeout(CLOSING);
        let deaths = [
            ("worker", worker.is_err()),
            ("recorder", matches!(recorded, Some(Err(_)))),
            ("supervisor", supervised == Err(RecvTimeoutError::Disconnected)),
        ];
        let death = deaths.into_iter().find(|(_, has_died)| *has_died).map(|(name, _)| {
            anyhow!("the {name} thread died, which is a bug; a recording holds what came before. Please report it with the lines above")
        });
        Ending {
            recorded: recorded.and_then(Result::ok),
            events: self.events.try_iter().collect(),
            death,
        }
    }
}

pub struct Ending {
    pub recorded: Option<Recorded>,
    /// Those that had not been taken yet.
    pub events: Vec<Event>,
    /// That one of the threads died.
    pub death: Option<anyhow::Error>,
}

fn record(mut recorder: Recorder, stop: &Receiver<()>) -> Recorded {
    while stop.recv_timeout(Duration::from_secs_f64(WRITE_INTERVAL))
        == Err(RecvTimeoutError::Timeout)
    {
        recorder.pump();
    }
    recorder.finish()
}

fn supervise(
    mut supervisor: Supervisor,
    stop: &Receiver<()>,
    inputs: &Receiver<NewInput>,
    nudges: &Receiver<()>,
) {
    let (mut changes, mut last_tick) = (supervisor.changes(), now());
    loop {
        let wait = last_tick + supervisor.seconds_between_ticks() - now();
        select! {
            recv(stop) -> clean => return clean.map_or((), |()| supervisor.finish()),
            recv(changes) -> _ => supervisor.react(now()),
            recv(nudges) -> _ => supervisor.react(now()),
            recv(inputs) -> new => if let Ok((microphone, report)) = new {
                let _ = report.send(supervisor.change_input(microphone, now()));
            },
            default(Duration::from_secs_f64(wait.max(0.0))) => {}
        }
        if now() - last_tick >= supervisor.seconds_between_ticks() {
            supervisor.tick(now());
            (changes, last_tick) = (supervisor.changes(), now());
        }
    }
}

/// A thread that works until the channel that it is given closes. A message first says that all went well.
struct Task<T> {
    running: Option<Sender<()>>,
    result: Receiver<T>,
    thread: JoinHandle<()>,
}

impl<T: Send + 'static> Task<T> {
    fn start(name: &str, work: impl FnOnce(Receiver<()>) -> T + Send + 'static) -> Result<Self> {
        let ((running, stop), (report, result)) = (bounded(1), bounded(1));
        let thread = spawn(name, move || drop(report.send(work(stop))))?;
        Ok(Self { running: Some(running), result, thread })
    }

    fn stop(&mut self) -> &Receiver<T> {
        self.running = None;
        &self.result
    }
}

/// The process must not end before the thread has let go of its devices, whatever has gone wrong.
impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if self.running.take().is_some() {
            let _ = self.result.recv_timeout(CLOSING);
        }
    }
}
