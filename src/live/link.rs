//! One device's stream, kept open: reopened when it fails or falls silent.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};

use super::devices::{Connect, Device, Stream};
use super::meters::AtomicF64;

/// Counted in the supervisor's ticks, not in time, so that a stall of the whole process is not
/// held against the device: 1.5 s of silence, 3 s before a first callback, and 0.5 s between attempts.
const SILENT_TICKS: u32 = 30;
const WAKING_TICKS: u32 = 60;
const RETRY_TICKS: u32 = 10;
/// Many streams stutter as they start, whatever their buffer.
const STARTING_TICKS: u32 = 10;

/// How a stream is doing, as its own threads report it.
#[derive(Default)]
pub struct Health {
    alive: AtomicBool,
    failed: AtomicBool,
    glitched: AtomicBool,
    /// Seconds that the device holds after a callback has filled it.
    pub buffered: AtomicF64,
}

impl Health {
    /// The stream is over.
    pub fn fail(&self) {
        self.failed.store(true, Relaxed);
    }

    /// The device ran dry or overflowed, but goes on.
    pub fn glitch(&self) {
        self.glitched.store(true, Relaxed);
    }

    pub(super) fn take_glitch(&self) -> bool {
        self.glitched.swap(false, Relaxed)
    }

    pub(super) fn beat(&self) {
        self.alive.store(true, Relaxed);
    }
}

/// Makes the port for a stream of this rate and channel count, and hands its other end to the worker.
pub(super) type Plug<Port> = Box<dyn Fn(u32, usize, Arc<Health>) -> Result<Port> + Send>;

enum State {
    Open { stream: Box<dyn Stream>, health: Arc<Health>, silent_ticks: u32, lively_ticks: u32 },
    Closed { ticks_left: u32 },
}

pub(super) struct Link<Port> {
    // The stream must close before its device goes.
    state: State,
    device: Box<dyn Device<Port>>,
    plug: Plug<Port>,
    /// Whether its absence has been announced.
    missed: bool,
}

impl<Port> Link<Port> {
    pub fn open(device: Box<dyn Device<Port>>, plug: Plug<Port>, buffer: f64) -> Result<Self> {
        let mut link = Self { state: State::Closed { ticks_left: 0 }, device, plug, missed: false };
        link.connect(buffer).with_context(|| {
            format!(
                "cannot open {} (is another program using it? `tdc-live devices` lists the others)",
                link.device.name()
            )
        })?;
        Ok(link)
    }

    fn connect(&mut self, buffer: f64) -> Result<()> {
        self.state = State::Closed { ticks_left: RETRY_TICKS };
        let health = Arc::<Health>::default();
        let connect: Connect<Port> =
            &|rate, channels| (self.plug)(rate, channels, Arc::clone(&health));
        let stream = self.device.open(buffer, connect)?;
        self.state = State::Open { stream, health, silent_ticks: 0, lively_ticks: 0 };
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

    pub fn resize(&mut self, buffer: f64) {
        if let State::Open { stream, .. } = &mut self.state
            && !stream.resize(buffer)
        {
            // If this fails, the next ticks try again and say so.
            let _ = self.connect(buffer);
        }
    }

    /// Returns news for the user, if there is any.
    pub fn tick(&mut self, buffer: f64) -> Option<String> {
        let trouble = match &mut self.state {
            State::Open { health, .. } if health.failed.load(Relaxed) => "was disconnected",
            State::Open { health, silent_ticks, lively_ticks, .. }
                if health.alive.swap(false, Relaxed) =>
            {
                (*silent_ticks, *lively_ticks) = (0, lively_ticks.saturating_add(1));
                return std::mem::take(&mut self.missed)
                    .then(|| format!("{} is back; resuming", self.device.name()));
            }
            State::Open {
                silent_ticks: SILENT_TICKS.., lively_ticks: STARTING_TICKS.., ..
            }
            | State::Open { silent_ticks: WAKING_TICKS.., .. } => "stopped responding",
            State::Open { silent_ticks, .. } => {
                *silent_ticks += 1;
                return None;
            }
            State::Closed { ticks_left: 0 } => match self.connect(buffer) {
                Ok(()) => return None,
                Err(_) => "cannot be opened",
            },
            State::Closed { ticks_left } => {
                *ticks_left -= 1;
                return None;
            }
        };
        self.state = State::Closed { ticks_left: RETRY_TICKS };
        (!std::mem::replace(&mut self.missed, true))
            .then(|| format!("{} {trouble}; waiting for it to return", self.device.name()))
    }
}
