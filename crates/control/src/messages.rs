//! What a client asks, and what it is told.

use serde::{Deserialize, Serialize};

use super::findings::{Findings, Step};
use super::status::{Device, Readings, Status};

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub enum Switch {
    On,
    Off,
    Toggle,
}

impl Switch {
    pub fn apply(self, was_on: bool) -> bool {
        match self {
            Self::On => true,
            Self::Off => false,
            Self::Toggle => !was_on,
        }
    }
}

impl From<bool> for Switch {
    fn from(is_on: bool) -> Self {
        if is_on { Self::On } else { Self::Off }
    }
}

/// What the screen's keys, `set` and the window may do to a running program.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Change {
    /// A key from the table of settings, and its value as a flag takes it.
    Set(String, String),
    /// Turns the setting with this key from on to off, or back.
    Toggle(String),
    /// Forgets what has been set.
    Reset,
    Mute(Switch),
    Bypass(Switch),
    /// Holds the noise estimate as it is.
    Freeze(Switch),
    /// Forgets the noise and the nearest voice.
    Relearn,
}

impl Change {
    pub fn set(key: &str, value: impl ToString) -> Self {
        Self::Set(key.into(), value.to_string())
    }
}

#[derive(Clone, Deserialize, Serialize)]
pub enum Request {
    Status,
    /// All are made, in their order, or none is.
    Change {
        changes: Vec<Change>,
        /// Aims them at the virtual speaker.
        speaker: bool,
        /// Whether a virtual device keeps them for its next start.
        remembers: bool,
    },
    /// For the status, now and whenever more than its readings change; and for a failure.
    Subscribe,
    /// For the readings several times a second, and the microphones whenever they change. A virtual
    /// microphone stays awake meanwhile.
    Watch,
    /// Records five seconds, and plays them as they were and as a call hears them.
    Test,
    /// Plays the last test's take again. That is kept only while someone watches.
    Replay {
        is_cleaned: bool,
    },
    Quit,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub enum Event {
    Status(Box<Status>),
    Readings(Readings),
    /// The microphones to choose from.
    Inputs(Vec<Device>),
    /// Nothing is being cleaned yet, and only a subscription or `Quit` is followed.
    AwaitsServer,
    Testing(Step),
    Tested(Findings),
    /// Why the request was not carried out.
    Refused(String),
    /// Why the program ends.
    Failed(String),
}
