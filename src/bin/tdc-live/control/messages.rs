//! What is asked and answered. `status --json` prints the answer, so its names are kept.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Switch {
    #[value(alias = "auto")]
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

/// A number of dB, or a word in its place.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Setting {
    Auto,
    Off,
    Db(f64),
}

/// With nothing in it, it only asks.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    pub mu: Option<f64>,
    pub bypass: Option<Switch>,
    pub mute: Option<Switch>,
    pub floor: Option<Setting>,
    pub gate: Option<Setting>,
    pub gain_db: Option<f64>,
    pub agc: Option<Switch>,
    pub echo: Option<Switch>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Cleaning,
    /// Nobody listens, so the microphone is closed.
    Asleep,
    /// For the microphone.
    Waiting,
}

#[derive(Deserialize, Serialize)]
pub struct Device {
    pub id: String,
    pub name: String,
    pub present: bool,
}

#[derive(Deserialize, Serialize)]
pub struct Filter {
    pub mu: f64,
    pub window: usize,
    pub estimator: String,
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

#[derive(Deserialize, Serialize)]
pub struct Status {
    pub pid: u32,
    pub version: String,
    pub state: State,
    pub input: Device,
    pub outputs: Vec<Device>,
    pub virtual_mic: bool,
    /// `None` with no virtual microphone, or one that cannot tell.
    pub listeners: Option<usize>,
    pub recording: Option<String>,
    pub settings: Filter,
    pub rate: u32,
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
