//! The engine's events, in words.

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
        Event::LeftMuted(command) => format!("the virtual microphone stays in place, muted, so that no call falls back to the raw one; start tdc-live again to use it, or remove it with `{command}`"),
        Event::RecordingContinues(path) => format!("the recording goes on in {}", path.display()),
        Event::RecordingFailed(failure) => failure.to_string(),
    }
}
