//! One device's stream, kept open: reopened when it fails, falls silent or is to be another's.

use std::mem::replace;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use tdc_devices::{Connect, Device, Review, Stream, StreamStatus, cannot_open};

use crate::engine::shared::events::{Change, Event};

/// Counted in the supervisor's ticks, not in time, so that a stall of the whole process is not
/// held against the device: 1.5 s of silence, 3 s before a first callback, and 0.5 s between attempts.
const SILENT_TICKS: u32 = 30;
const WAKING_TICKS: u32 = 60;
const RETRY_TICKS: u32 = 10;
/// Many streams stutter as they start, whatever their buffer.
const STARTING_TICKS: u32 = 10;

/// A stream that is replaced runs on for this long, so that it is heard until the new one is.
const HANDOVER_TICKS: u32 = 20;
const MOMENT: Duration = Duration::from_millis(100);

/// Makes the port for a stream of this rate and channel count, and hands its other end to the worker.
pub type MakePort<Port> = Box<dyn Fn(u32, usize, Arc<StreamStatus>) -> Result<Port> + Send>;

enum State {
    Open {
        stream: Box<dyn Stream>,
        status: Arc<StreamStatus>,
        silent_ticks: u32,
        lively_ticks: u32,
    },
    Closed {
        ticks_left: u32,
    },
    Asleep,
}

pub struct Watchdog<Port> {
    // The stream must close before its device goes.
    state: State,
    pub device: Box<dyn Device<Port>>,
    /// The one before, with the ticks that it has left.
    outgoing: Option<(State, Box<dyn Device<Port>>, u32)>,
    make_port: MakePort<Port>,
    /// Whether its absence has been announced, and whether it has ever been there.
    missed: bool,
    met: bool,
    /// Why it could not be opened, the last time that was tried.
    pub failure: Option<String>,
}

impl<Port> Watchdog<Port> {
    pub fn asleep(device: Box<dyn Device<Port>>, make_port: MakePort<Port>) -> Self {
        Self {
            state: State::Asleep,
            device,
            outgoing: None,
            make_port,
            missed: false,
            met: false,
            failure: None,
        }
    }

    /// With `waits`, a device that cannot be opened is tried again, and is no error.
    pub fn open(
        device: Box<dyn Device<Port>>,
        make_port: MakePort<Port>,
        buffer: f64,
        waits: bool,
    ) -> Result<Self> {
        let mut this = Self::asleep(device, make_port);
        match this.connect(buffer) {
            Err(_) if waits => this.state = State::Closed { ticks_left: 0 },
            other => other.with_context(|| cannot_open(&this.device.name()))?,
        }
        Ok(this)
    }

    fn connect(&mut self, buffer: f64) -> Result<()> {
        self.state = State::Closed { ticks_left: RETRY_TICKS };
        let status = Arc::<StreamStatus>::default();
        let connect: Connect<Port> =
            &|rate, channels| (self.make_port)(rate, channels, Arc::clone(&status));
        let opened = self.device.open(buffer, connect);
        let name = self.device.name();
        self.failure = opened.as_ref().err().map(|error| format!("cannot open {name}: {error:#}"));
        self.failure.iter().for_each(|failure| log::debug!("{failure}"));
        let stream = opened?;
        log::info!("opened {} with a buffer of {:.0} ms", name, buffer * 1e3);
        self.state = State::Open { stream, status, silent_ticks: 0, lively_ticks: 0 };
        Ok(())
    }

    /// Whether it has got over its start, and has been calling back lately.
    pub fn is_running(&self) -> bool {
        !self.missed
            && matches!(
                self.state,
                State::Open { silent_ticks: ..RETRY_TICKS, lively_ticks: STARTING_TICKS.., .. }
            )
    }

    pub fn is_missed(&self) -> bool {
        self.missed
    }

    pub fn is_asleep(&self) -> bool {
        matches!(self.state, State::Asleep)
    }

    pub fn is_open(&self) -> bool {
        matches!(self.state, State::Open { .. })
    }

    pub fn sleep(&mut self) {
        (self.state, self.outgoing) = (State::Asleep, None);
    }

    /// If the new device cannot be opened, all stays as it was.
    pub fn change_to(&mut self, device: Box<dyn Device<Port>>, buffer: f64) -> Result<()> {
        let (state, failure) = (replace(&mut self.state, State::Asleep), self.failure.take());
        let old = replace(&mut self.device, device);
        if !matches!(state, State::Asleep) {
            if let Err(error) = self.connect(buffer) {
                let error = error.context(cannot_open(&self.device.name()));
                (self.state, self.device, self.failure) = (state, old, failure);
                return Err(error);
            }
            self.outgoing = Some((state, old, HANDOVER_TICKS));
        }
        self.missed = false;
        Ok(())
    }

    /// If this fails, the next ticks try again and say so. The same holds for the two below.
    pub fn wake(&mut self, buffer: f64) {
        let _ = self.connect(buffer);
    }

    /// Runs a device that is asleep for a moment.
    pub fn try_out(&mut self, buffer: f64) {
        if self.connect(buffer).is_ok() {
            std::thread::sleep(MOMENT);
        }
        self.sleep();
    }

    pub fn resize(&mut self, buffer: f64, may_reopen: bool) {
        if let State::Open { stream, .. } = &mut self.state
            && !stream.resize(buffer)
            && may_reopen
        {
            let _ = self.connect(buffer);
        }
    }

    /// Acts on what the device makes of the system's state. Returns that, and any event for the user.
    pub fn review(&mut self, buffer: f64) -> (Review, Option<Event>) {
        let review = self.device.review();
        if !self.is_asleep() && matches!(review, Review::Replaced | Review::Astray) {
            let _ = self.connect(buffer);
        }
        let event = match review {
            Review::Moved | Review::Replaced => {
                self.missed = false;
                Some(self.event(Change::Chosen))
            }
            Review::Lost if matches!(self.state, State::Open { .. }) => {
                self.close(Change::Disconnected)
            }
            _ => None,
        };
        (review, event)
    }

    /// Returns an event for the user, if there is any.
    pub fn tick(&mut self, buffer: f64) -> Option<Event> {
        self.outgoing.take_if(|(.., ticks_left)| {
            *ticks_left -= 1;
            *ticks_left == 0
        });
        if let State::Open { stream, status, .. } = &mut self.state {
            stream.tend();
            if self.device.skips_silence() {
                status.beat();
            }
        }
        match &mut self.state {
            State::Asleep => {}
            State::Open { status, .. } if status.has_failed() => {
                return self.close(Change::Disconnected);
            }
            State::Open { status, silent_ticks, lively_ticks, .. } if status.take_beat() => {
                (*silent_ticks, *lively_ticks) = (0, lively_ticks.saturating_add(1));
                let change =
                    if replace(&mut self.met, true) { Change::Returned } else { Change::Arrived };
                return std::mem::take(&mut self.missed).then(|| self.event(change));
            }
            State::Open {
                silent_ticks: SILENT_TICKS.., lively_ticks: STARTING_TICKS.., ..
            }
            | State::Open { silent_ticks: WAKING_TICKS.., .. } => {
                return self.close(Change::Unresponsive);
            }
            State::Open { silent_ticks, .. } => *silent_ticks += 1,
            State::Closed { ticks_left: 0 } => {
                return self
                    .connect(buffer)
                    .err()
                    .and_then(|_| self.close(Change::Unopenable { was_here: self.met }));
            }
            State::Closed { ticks_left } => *ticks_left -= 1,
        }
        None
    }

    fn close(&mut self, trouble: Change) -> Option<Event> {
        let had_opened = matches!(self.state, State::Open { .. });
        self.met |= had_opened;
        self.state = State::Closed { ticks_left: RETRY_TICKS };
        (!replace(&mut self.missed, true)).then(|| self.event(trouble))
    }

    fn event(&self, change: Change) -> Event {
        Event::Device(self.device.name(), change)
    }
}
