//! The engine's events and a session's status, in words.

use tdc_control::{CABLE_IS_SPEAKER, Filter, Status};
use tdc_system::ZEROS_CAUSE;

use crate::engine::{Change, Event};

pub fn describe(event: &Event) -> String {
    match event {
        Event::Device(name, change) => match change {
            Change::Chosen => format!("now using {name}"),
            Change::Arrived => format!("{name} is here"),
            Change::Returned => format!("{name} is back; resuming"),
            Change::Disconnected => format!("{name} was disconnected; waiting for it to return"),
            Change::Unresponsive => format!("{name} stopped responding; waiting for it to return"),
            Change::Unopenable { was_here } => {
                format!("{name} cannot be opened; waiting for it{}", if *was_here { " to return" } else { "" })
            }
        },
        Event::BufferGrew(seconds) => format!("underruns keep coming; the buffer grows to {:.0} ms", seconds * 1e3),
        Event::BufferShrank(seconds) => format!("the underruns have stopped; the buffer shrinks to {:.0} ms", seconds * 1e3),
        Event::Overloaded => "the filter cannot keep up with the microphone; try --quality fast, or a smaller --window".into(),
        Event::Feedback => "howling feedback: the microphone hears the speaker, so that was turned down; wear headphones, then press r or start again".into(),
        Event::OnlyZeros(name) => format!("warning: {name} gives only zeros; {ZEROS_CAUSE}"),
        Event::NoReference(cause) => format!("warning: echo is not cancelled: {cause}; give --echo-input an input that carries what the speaker plays, or use --echo off"),
        Event::Muted(true) => "the virtual microphone is muted; unmute it in the mixer, or with `tdc-live set --mute off`".into(),
        Event::Muted(false) => "the virtual microphone is no longer muted".into(),
        Event::LeftMuted(command) => format!("the virtual microphone stays in place, muted, and the real one stays muted too, until your mixer or microphone key opens it; start tdc-live again to unmute both, or remove the virtual one with `{command}`"),
        Event::CableIsSpeaker(true) => format!("warning: {CABLE_IS_SPEAKER}"),
        Event::CableIsSpeaker(false) => "the cable is no longer the default speaker".into(),
        Event::RecordingContinues(path) => format!("the recording goes on in {}", path.display()),
        Event::RecordingFailed(failure) => failure.to_string(),
    }
}

/// Such as `microphone "USB" → speaker "Built-in" + take.wav`.
pub fn route(status: &Status) -> String {
    let sinks: Vec<&str> =
        status.outputs.iter().map(|it| &*it.name).chain(status.recording.as_deref()).collect();
    let sinks = if sinks.is_empty() { "nowhere".into() } else { sinks.join(" + ") };
    format!("{} → {sinks}", status.input.name)
}

/// "Learning" alone would read as "not ready yet".
pub fn noise(Filter { noise, .. }: &Filter) -> String {
    if noise == "learning" { "adapts to noise".into() } else { format!("noise {noise}") }
}

/// Three lines: the switches, the levels and the filter. Each setting is there under its key.
pub fn settings(filter: &Filter) -> [String; 3] {
    let Filter { mu, floor_db, gain_db, window, estimator, quality, voices, .. } = filter;
    let [bypass, mute, agc, echo] = [filter.bypass, filter.mute, filter.agc, filter.echo]
        .map(|is_on| if is_on { "on" } else { "off" });
    let (gate, noise) =
        (filter.gate_db.map_or("off".into(), |db| format!("{db} dB")), noise(filter));
    [
        format!("mu {mu}, bypass {bypass}, mute {mute}"),
        format!("floor {floor_db} dB, gate {gate}, gain {gain_db} dB, agc {agc}, echo {echo}"),
        format!(
            "quality {quality}, window {window}, estimator {estimator}, voices {voices}, {noise}"
        ),
    ]
}
