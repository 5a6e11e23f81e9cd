//! One device's stream, kept open: reopened when it fails or falls silent.

use std::sync::Arc;

use anyhow::{Context, Result};

use crate::devices::{Connect, Device, Stream, StreamStatus, cannot_open};

/// Counted in the supervisor's ticks, not in time, so that a stall of the whole process is not
/// held against the device: 1.5 s of silence, 3 s before a first callback, and 0.5 s between attempts.
const SILENT_TICKS: u32 = 30;
const WAKING_TICKS: u32 = 60;
const RETRY_TICKS: u32 = 10;
/// Many streams stutter as they start, whatever their buffer.
const STARTING_TICKS: u32 = 10;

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
}

pub struct Watchdog<Port> {
    // The stream must close before its device goes.
    state: State,
    device: Box<dyn Device<Port>>,
    make_port: MakePort<Port>,
    /// Whether its absence has been announced.
    missed: bool,
}

impl<Port> Watchdog<Port> {
    pub fn open(
        device: Box<dyn Device<Port>>,
        make_port: MakePort<Port>,
        buffer: f64,
    ) -> Result<Self> {
        let mut this =
            Self { state: State::Closed { ticks_left: 0 }, device, make_port, missed: false };
        this.connect(buffer).with_context(|| cannot_open(&this.device.name()))?;
        Ok(this)
    }

    fn connect(&mut self, buffer: f64) -> Result<()> {
        self.state = State::Closed { ticks_left: RETRY_TICKS };
        let status = Arc::<StreamStatus>::default();
        let connect: Connect<Port> =
            &|rate, channels| (self.make_port)(rate, channels, Arc::clone(&status));
        let stream = self.device.open(buffer, connect)?;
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
            State::Open { status, .. } if status.has_failed() => "was disconnected",
            State::Open { status, silent_ticks, lively_ticks, .. } if status.take_beat() => {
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
