//! What is known of the running programs, and what that means to the user.

use std::collections::VecDeque;
use std::path::PathBuf;

use tdc_control::{Device, Event, Findings, Instance, Readings, State, Status, Step};
use tdc_system::now;

/// So many readings are about six seconds.
pub const LEVELS: usize = 76;

#[derive(Clone, Default, PartialEq)]
pub struct Picture {
    pub microphone: Microphone,
    /// Whether the other side is being cleaned.
    pub has_other_side: bool,
    /// Why the last order failed.
    pub refusal: Option<String>,
    pub test: Test,
    pub asks_to_quit: bool,
    pub jobs: Vec<Job>,
    /// The rest comes only while the levels are in view.
    pub readings: Option<Readings>,
    /// In dBFS, before and after. The newest is first.
    pub levels: VecDeque<[f64; 2]>,
    pub speaker_db: Option<f64>,
    pub inputs: Vec<Device>,
}

/// A recording that was given to the window.
#[derive(Clone, PartialEq)]
pub struct Job {
    pub input: PathBuf,
    pub preset: Option<&'static str>,
    pub progress: Progress,
}

#[derive(Clone, PartialEq)]
pub enum Progress {
    Waiting,
    Cleaning(f32),
    /// With the output, and what `clean` had to say of it.
    Done {
        output: PathBuf,
        warnings: Vec<String>,
        notes: Vec<String>,
    },
    Failed(String),
    Cancelled,
}

impl Progress {
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Waiting | Self::Cleaning(_))
    }
}

#[derive(Clone, Default, PartialEq)]
pub enum Microphone {
    #[default]
    Starting,
    AwaitsServer,
    Running(Box<Status>),
    /// With the cause, if it failed.
    Stopped(Option<String>),
}

#[derive(Clone, Default, PartialEq)]
pub enum Test {
    #[default]
    None,
    Recording {
        since: f64,
    },
    Playing {
        is_cleaned: bool,
    },
    /// With the side that is being played again, if any.
    Done(Findings, Option<bool>),
    Failed(String),
}

impl Test {
    /// Takes what a test tells, or its end. One that has been dismissed stays so.
    pub fn follow(&mut self, event: Option<Event>) {
        *self = match event {
            _ if !matches!(self, Self::Recording { .. } | Self::Playing { .. }) => return,
            Some(Event::Testing(Step::Recording(_))) => Self::Recording { since: now() },
            Some(Event::Testing(step)) => Self::Playing { is_cleaned: step == Step::PlayingAfter },
            Some(Event::Tested(findings)) => Self::Done(findings, None),
            Some(Event::Refused(cause)) => Self::Failed(cause),
            _ => Self::Failed("tdc-live stopped during the test".into()),
        };
    }

    pub fn set_playing(&mut self, side: Option<bool>) {
        if let Self::Done(_, playing) = self {
            *playing = side;
        }
    }
}

/// Each has an icon of its own shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Look {
    Clean,
    Muted,
    Bypassed,
    Asleep,
    Trouble,
}

impl Microphone {
    pub fn status(&self) -> Option<&Status> {
        if let Self::Running(status) = self { Some(status) } else { None }
    }
}

impl Picture {
    pub fn status(&self) -> Option<&Status> {
        self.microphone.status()
    }

    pub fn hear(&mut self, readings: Readings, is_microphone: bool) {
        self.speaker_db = readings.speaker_db.or(self.speaker_db);
        if is_microphone {
            self.readings = Some(readings);
            self.levels.push_front([readings.input_db, readings.output_db]);
            self.levels.truncate(LEVELS);
        }
    }

    pub fn stop_hearing(&mut self, instance: Instance) {
        self.speaker_db.take_if(|_| instance.virtual_speaker);
        if instance.virtual_mic {
            (self.readings, self.levels) = (None, VecDeque::new());
        }
    }

    pub fn is_cleaning_files(&self) -> bool {
        self.jobs.iter().any(|it| it.progress.is_open())
    }

    /// A mute shows before all else, since it matters the most to know of it.
    pub fn headline(&self) -> (Look, &'static str) {
        let status = match &self.microphone {
            Microphone::Starting => return (Look::Asleep, "Starting"),
            Microphone::AwaitsServer => return (Look::Trouble, "No sound server"),
            Microphone::Stopped(_) => return (Look::Trouble, "Not running"),
            Microphone::Running(status) => status,
        };
        match status.state {
            _ if !status.unmuted_microphones.is_empty() => (Look::Trouble, "Not fully muted"),
            _ if status.settings.mute => (Look::Muted, "Muted"),
            _ if status.state == State::Waiting || !status.input.present => {
                (Look::Trouble, "No microphone")
            }
            State::Cleaning if status.only_zeros => (Look::Trouble, "No sound comes in"),
            _ if status.cable_is_speaker => (Look::Trouble, "Wrong speaker"),
            _ if !status.raw_listeners.is_empty() => (Look::Trouble, "A call is not cleaned"),
            _ if status.settings.bypass => (Look::Bypassed, "Cleaning is off"),
            State::Asleep => (Look::Asleep, "Asleep until a call listens"),
            _ => (Look::Clean, "Cleaning is on"),
        }
    }

    /// What the user should know before quitting, if anything.
    pub fn cost_of_quitting(&self) -> Option<String> {
        let of_calls = self.status().and_then(|status| match (status.settings.mute, &status.listener_names[..]) {
            (true, _) => Some("Your microphone stays muted, in every program. Unmute it here first, or afterwards in the system's sound settings.".into()),
            (false, []) => None,
            (false, names) if cfg!(target_os = "linux") => {
                Some(format!("{} will get your raw microphone.", listed(names).0))
            }
            (false, names) => Some(format!("{} will no longer hear you.", listed(names).0)),
        });
        let of_files =
            self.is_cleaning_files().then(|| "Some recordings are not cleaned yet.".into());
        of_calls.into_iter().chain(of_files).reduce(|one: String, other| format!("{one} {other}"))
    }
}

/// Programs by name, as in "Firefox and Zoom", and whether that is only one.
pub fn listed(names: &[String]) -> (String, bool) {
    let mut names = Vec::from_iter(names.iter().map(String::as_str));
    names.sort_unstable();
    names.dedup();
    match names[..] {
        [first, second] => (format!("{first} and {second}"), false),
        [first, _, _, ..] => (format!("{first} and {} others", names.len() - 1), false),
        _ => (names.concat(), true),
    }
}

pub fn is_routing(status: &Status) -> bool {
    status.settings.chosen.get("route").is_some_and(|it| it == "on")
}

/// A device's own name, without the `microphone "…"` that messages put around it.
pub fn plain_name(device: &Device) -> &str {
    let inner = device.name.strip_prefix("microphone \"").and_then(|it| it.strip_suffix('"'));
    inner.unwrap_or(&device.name)
}

/// One of tdc-live's messages, as a sentence.
pub fn sentence(message: &str) -> String {
    let mut letters = message.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
