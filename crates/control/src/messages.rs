//! What is asked and answered. `status --json` prints the answer, so its names are kept.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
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

/// Settings by their keys in the config file, each as the text that its flag takes.
pub type Choices = BTreeMap<String, String>;

/// With nothing in it, it only asks.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    /// `agc` and `echo` also take `toggle`.
    pub set: Choices,
    pub bypass: Option<Switch>,
    pub mute: Option<Switch>,
    /// Forgets what has been set, before this request's own.
    pub reset: bool,
    /// Aims all that at the virtual speaker.
    pub speaker: bool,
    pub lists_inputs: bool,
    pub quit: bool,
}

/// The error says why the request was refused.
pub type Answer = Result<Status, String>;

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Cleaning,
    /// Nobody listens, so the microphone is closed.
    Asleep,
    /// For the microphone.
    Waiting,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Device {
    pub id: String,
    pub name: String,
    pub present: bool,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Filter {
    pub mu: f64,
    pub window: usize,
    pub estimator: String,
    pub voices: String,
    pub floor_db: f64,
    pub noise: String,
    pub bypass: bool,
    pub mute: bool,
    pub quality: String,
    /// `None` while it is off.
    pub gate_db: Option<f64>,
    pub gain_db: f64,
    pub agc: bool,
    pub echo: bool,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Status {
    pub pid: u32,
    pub version: String,
    pub state: State,
    pub input: Device,
    pub follows_default_input: bool,
    /// The microphones to choose from, if those were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Vec<Device>>,
    pub outputs: Vec<Device>,
    pub virtual_mic: bool,
    /// `None` with no virtual microphone, or one that cannot tell.
    pub listeners: Option<usize>,
    pub listener_names: Vec<String>,
    pub recording: Option<String>,
    pub settings: Filter,
    /// Those of the virtual speaker, if that runs.
    pub speaker_settings: Option<Filter>,
    /// The settings in force that the next start has too, such as `mu` and `speaker.quality`.
    pub remembered: Vec<String>,
    pub rate: u32,
    /// The recent peaks before and after, in dBFS from -100 up.
    pub input_db: f64,
    pub output_db: f64,
    /// The microphone has given nothing but zeros for some seconds from its start.
    pub only_zeros: bool,
    /// `None` until there has been a pause in which to measure it.
    pub noise_removed_db: Option<f64>,
    pub delay_ms: f64,
    pub dropouts: u64,
    pub real_time_priority: bool,
    pub voice_probability: f64,
    /// `None` while no echo is found.
    pub echo_removed_db: Option<f64>,
    /// What the echo canceller hears, if it can hear anything.
    pub echo_input: Option<Device>,
    /// Why echo is not being cancelled, though it should be.
    pub echo_failure: Option<String>,
    /// The real speaker behind the virtual one, if that runs.
    pub virtual_speaker: Option<Device>,
}
