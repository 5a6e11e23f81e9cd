//! How a running program stands. `status --json` prints this, so its names are kept.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What to say of [`Status::cable_is_speaker`].
pub const CABLE_IS_SPEAKER: &str = "the cable is the default speaker, so you hear nothing, and calls hear what this computer plays; choose your real speaker in the system's sound settings, also for communications";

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
    /// Every setting that it takes, by its key, as a flag would give it. Here `auto` is still `auto`.
    pub chosen: BTreeMap<String, String>,
}

/// What changes by itself from moment to moment.
#[derive(Clone, Copy, Default, Deserialize, PartialEq, Serialize)]
pub struct Readings {
    /// The recent peaks before and after, in dBFS from -100 up.
    pub input_db: f64,
    pub output_db: f64,
    /// `None` until there has been a pause in which to measure it.
    pub noise_removed_db: Option<f64>,
    pub delay_ms: f64,
    pub dropouts: u64,
    pub voice_probability: f64,
    /// `None` while no echo is found.
    pub echo_removed_db: Option<f64>,
    /// The recent peak of the virtual speaker's cleaned sound, if that runs.
    pub speaker_db: Option<f64>,
}

#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub struct Status {
    pub pid: u32,
    pub version: String,
    pub state: State,
    pub input: Device,
    pub follows_default_input: bool,
    pub outputs: Vec<Device>,
    pub virtual_mic: bool,
    /// `None` with no virtual microphone, or one that cannot tell.
    pub listeners: Option<usize>,
    pub listener_names: Vec<String>,
    /// The programs that record from the real microphone, and not from the virtual one.
    pub raw_listeners: Vec<String>,
    pub recording: Option<String>,
    pub settings: Filter,
    /// Those of the virtual speaker, if that runs.
    pub speaker_settings: Option<Filter>,
    /// The settings in force that the next start has too, such as `mu` and `speaker.quality`.
    pub remembered: Vec<String>,
    /// The real microphones that someone has unmuted while our mute is on, by their names.
    pub unmuted_microphones: Vec<String>,
    pub rate: u32,
    /// What is being cancelled, such as "hum at 50 Hz".
    pub tones: Option<String>,
    /// Someone who is not the nearest has been removed within the last second.
    pub removes_voice: bool,
    /// A subscription leaves these at zero.
    #[serde(flatten)]
    pub readings: Readings,
    /// The microphone has given nothing but zeros for some seconds from its start.
    pub only_zeros: bool,
    /// The cable behind the virtual microphone is the system's default speaker.
    pub cable_is_speaker: bool,
    pub real_time_priority: bool,
    /// What the echo canceller hears, if it can hear anything.
    pub echo_input: Option<Device>,
    /// Why echo is not being cancelled, though it should be.
    pub echo_failure: Option<String>,
    /// The real speaker behind the virtual one, if that runs.
    pub virtual_speaker: Option<Device>,
}
