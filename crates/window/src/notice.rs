//! The one thing that the user most needs to know now, and the one click that mends it.

use tdc_control::{CABLE_IS_SPEAKER, Device, State, Status};
use tdc_system::ZEROS_CAUSE;

use crate::link::Order;
use crate::picture::{Look, Microphone, Picture, is_routing, listed, plain_name, sentence};

/// What a call program lists the virtual microphone as.
const DEVICE: &str = if cfg!(windows) {
    "CABLE Output"
} else if cfg!(target_os = "macos") {
    "BlackHole 2ch"
} else {
    "Clean microphone (tdc-live)"
};

pub struct Notice {
    pub look: Look,
    pub title: String,
    pub detail: String,
    pub cure: Option<(&'static str, Order)>,
}

fn notice(look: Look, title: impl Into<String>, detail: impl Into<String>) -> Notice {
    Notice { look, title: title.into(), detail: detail.into(), cure: None }
}

impl Notice {
    pub fn of(picture: &Picture) -> Self {
        match &picture.microphone {
            Microphone::Starting => notice(Look::Asleep, "One moment", "tdc-live is starting."),
            Microphone::AwaitsServer => notice(
                Look::Trouble,
                "Waiting for a sound server",
                "Start PipeWire or PulseAudio, or log out and in again. tdc-live starts as soon as one is there.",
            ),
            Microphone::Stopped(cause) => {
                let detail = cause
                    .as_deref()
                    .map_or("Start it to be heard without your room.".into(), sentence);
                notice(Look::Trouble, "tdc-live has stopped", detail).with("Start", Order::Start)
            }
            Microphone::Running(status) => {
                trouble(status, &picture.inputs).unwrap_or_else(|| listeners(status))
            }
        }
    }

    fn with(self, words: &'static str, order: Order) -> Self {
        Self { cure: Some((words, order)), ..self }
    }
}

fn trouble(status: &Status, inputs: &[Device]) -> Option<Notice> {
    let (name, trouble) =
        (plain_name(&status.input), |title, detail| notice(Look::Trouble, title, detail));
    let or_another =
        |title: String, advice: String| match inputs.iter().find(|it| it.id != status.input.id) {
            Some(other) => trouble(title, format!("{advice} Or switch to {}.", other.name))
                .with("Switch", Order::set("input", &other.id)),
            None => trouble(title, advice),
        };
    Some(if !status.unmuted_microphones.is_empty() {
        let detail = format!("Someone has unmuted {}.", listed(&status.unmuted_microphones).0);
        trouble("A call may still hear you".into(), detail).with("Mute again", Order::mute(true))
    } else if status.input.id == "default" {
        or_another("No microphone is connected".into(), "Plug one in.".into())
    } else if !status.input.present || status.state == State::Waiting {
        or_another(format!("{name} is not connected"), "Plug it in again.".into())
    } else if status.only_zeros && status.state == State::Cleaning {
        or_another(format!("{name} is silent"), sentence(ZEROS_CAUSE))
    } else if status.cable_is_speaker {
        trouble("Choose your real speaker".into(), sentence(CABLE_IS_SPEAKER))
    } else if !status.raw_listeners.is_empty() {
        let (names, is_one) = listed(&status.raw_listeners);
        let title =
            format!("{names} {} using your raw microphone", if is_one { "is" } else { "are" });
        match cfg!(target_os = "linux") && !is_routing(status) {
            true => trouble(title, "Move it to the clean one, and later calls too.".into())
                .with("Move it", Order::set("route", "on")),
            false => trouble(title, format!("In its settings, pick “{DEVICE}”.")),
        }
    } else {
        let cause = status.echo_failure.as_ref()?;
        trouble("Echo is not being removed".into(), format!("{} Wear headphones.", sentence(cause)))
    })
}

fn listeners(status: &Status) -> Notice {
    let (names, is_one) = listed(&status.listener_names);
    let hears = |what| format!("{names} {} {what}", if is_one { "hears" } else { "hear" });
    let pick = match is_routing(status) {
        true => "Your next call gets the clean microphone by itself.".into(),
        false => format!("In your call program, pick “{DEVICE}”."),
    };
    match status.listeners {
        None => notice(Look::Asleep, "Ready for calls", pick),
        Some(0) => notice(Look::Asleep, "No call is listening", pick),
        _ if status.settings.mute => {
            notice(Look::Muted, hears("nothing"), "Press Ctrl+M to unmute.")
        }
        _ if status.settings.bypass => notice(
            Look::Bypassed,
            hears("your room too"),
            "Turn the cleaning on to be heard without it.",
        ),
        _ => notice(
            Look::Clean,
            hears("the clean one"),
            "You can close this window, and it stays on.",
        ),
    }
}
