//! Where the sound now comes from and goes, for the screen and for `status`.

use std::sync::{Arc, Mutex, PoisonError};

use super::watchdog::Watchdog;

#[derive(Clone, Default)]
pub struct End {
    pub id: String,
    pub name: String,
    pub is_missed: bool,
    pub is_present: bool,
    /// Why it could not be opened, the last time that was tried.
    pub failure: Option<String>,
}

impl End {
    pub fn of<Port>(watchdog: &Watchdog<Port>) -> Self {
        let device = &watchdog.device;
        Self {
            id: device.id(),
            name: device.name(),
            is_missed: watchdog.is_missed(),
            is_present: match watchdog.is_asleep() {
                true => device.is_present(),
                false => !watchdog.is_missed() && watchdog.failure.is_none(),
            },
            failure: watchdog.failure.clone(),
        }
    }
}

/// What the devices have turned out to need, in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Buffering {
    /// Zero while the one that was asked for is enough.
    pub buffer: f64,
    pub reserve: f64,
}

#[derive(Clone, Default)]
pub struct Routing {
    pub microphone: End,
    pub speakers: Vec<End>,
    pub reference: Option<End>,
    /// The programs that use the virtual device, if there is one that can tell.
    pub listeners: Option<Vec<String>>,
    /// Those that hear the real microphone in its place.
    pub raw_listeners: Vec<String>,
    pub is_asleep: bool,
    pub buffering: Buffering,
    /// The cable behind the virtual microphone is where the whole desktop plays.
    pub cable_is_speaker: bool,
}

/// No audio thread touches it, so it may lock.
#[derive(Clone, Default)]
pub struct SharedRouting(Arc<Mutex<Routing>>);

impl SharedRouting {
    pub fn get(&self) -> Routing {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set(&self, routing: Routing) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = routing;
    }
}
