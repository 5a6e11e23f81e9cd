//! What is known of the running programs, and what that means to the user.

use tdc_control::{Device, Findings, Readings, State, Status, Step};
use tdc_system::ZEROS_CAUSE;

const NO_SERVER: &str = "No sound server is running. Start PipeWire or PulseAudio, or log out and in again. tdc-live starts as soon as one is there.";

#[derive(Clone, Default, PartialEq)]
pub struct Picture {
    pub microphone: Microphone,
    /// Whether the other side is being cleaned.
    pub has_other_side: bool,
    /// Why the last order failed.
    pub refusal: Option<String>,
    pub test: Test,
    /// These two come only while the window is in view.
    pub readings: Option<Readings>,
    pub inputs: Vec<Device>,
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
    /// With what it is doing.
    Running(Option<Step>),
    Done(Result<Findings, String>),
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

    /// A mute shows before all else, since it matters the most to know of it.
    pub fn headline(&self) -> (Look, &'static str) {
        let status = match &self.microphone {
            Microphone::Starting => return (Look::Asleep, "Starting"),
            Microphone::AwaitsServer => return (Look::Trouble, "No sound server"),
            Microphone::Stopped(_) => return (Look::Trouble, "Not running"),
            Microphone::Running(status) => status,
        };
        match status.state {
            _ if status.settings.mute => (Look::Muted, "Muted"),
            State::Waiting => (Look::Trouble, "No microphone"),
            State::Asleep if !status.input.present => (Look::Trouble, "No microphone"),
            State::Cleaning if status.only_zeros => (Look::Trouble, "The microphone is silent"),
            _ if status.settings.bypass => (Look::Bypassed, "Bypassed: not cleaning"),
            State::Asleep => (Look::Asleep, "Asleep until a call listens"),
            State::Cleaning => (Look::Clean, "Cleaning your microphone"),
        }
    }

    /// What is wrong, and what to do about it.
    pub fn advice(&self) -> Option<String> {
        let status = match &self.microphone {
            Microphone::Starting => return None,
            Microphone::AwaitsServer => return Some(NO_SERVER.into()),
            Microphone::Stopped(None) => {
                return Some("Calls cannot hear you through tdc-live until you start it.".into());
            }
            Microphone::Stopped(Some(cause)) => return Some(sentence(cause)),
            Microphone::Running(status) => status,
        };
        let name = &status.input.name;
        match status.state {
            _ if !status.unmuted_microphones.is_empty() => Some(format!(
                "Someone has unmuted the real microphone ({}), so a call that uses it hears you. Mute it in the mixer.",
                status.unmuted_microphones.join(", ")
            )),
            _ if !status.input.present => Some(format!(
                "The {name} is not there. Plug it in, or choose another below. If no program has sound, log out and in again."
            )),
            State::Cleaning if status.only_zeros => Some(format!(
                "The {name} gives only zeros: {ZEROS_CAUSE}. Or choose another below."
            )),
            _ => status
                .echo_failure
                .as_ref()
                .map(|cause| format!("Echo is not being removed: {cause}. Wear headphones, or let your call program cancel it.")),
        }
    }
}

/// One of tdc-live's messages, as a sentence.
pub fn sentence(message: &str) -> String {
    let mut letters = message.trim_end_matches('.').chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
