//! `tdc-live status`.

use std::io::Write;

use anyhow::Result;
use tdc_control::{self as control, Device, Request, State};

use crate::{printable, words};

pub fn run(json: bool, pid: Option<u32>, text: &mut impl Write) -> Result<()> {
    let status = control::ask(&Request::Status, pid)?;
    if json {
        return Ok(writeln!(text, "{}", serde_json::to_string_pretty(&status)?)?);
    }
    let state = match status.state {
        State::Cleaning => "cleaning",
        State::Asleep => "asleep, since nobody listens",
        State::Waiting => "waiting for the microphone",
    };
    let named = |it: &Device| format!("{}{}", it.name, if it.present { "" } else { " (absent)" });
    let outputs: Vec<String> = status.outputs.iter().map(named).collect();
    let listeners = status.listeners.map(|count| match count {
        0 => "0".into(),
        _ => format!("{count}: {}", status.listener_names.join(", ")),
    });
    let of_speaker = status.speaker_settings.as_ref().filter(|_| status.virtual_mic);
    let is_cancelling = status.settings.echo && status.echo_failure.is_none();
    let ([switches, levels, filter], readings) =
        (words::settings(&status.settings), status.readings);
    let listed = |names: &[String]| (!names.is_empty()).then(|| names.join(", "));
    let unmuted = listed(&status.unmuted_microphones).map(|names| {
        format!(
            "someone has unmuted the real microphone ({names}), so programs that use it hear you; \
             `tdc-live set --mute on` mutes it again"
        )
    });
    let not_cleaned = listed(&status.raw_listeners).map(|names| {
        let cure = match cfg!(target_os = "linux") {
            true => "`tdc-live set --route on` moves such programs",
            false => "choose the cable as the microphone there",
        };
        format!("{names}, on the real microphone; {cure}")
    });
    let rows = [
        ("state", Some(format!("{state} (process {})", status.pid))),
        ("input", Some(named(&status.input))),
        ("output", Some(if outputs.is_empty() { "none".into() } else { outputs.join(", ") })),
        (
            "other side",
            status.virtual_speaker.as_ref().map(|it| format!("cleaned into {}", named(it))),
        ),
        (
            "warning",
            status.echo_failure.as_ref().map(|cause| format!("echo is not cancelled: {cause}")),
        ),
        ("warning", unmuted),
        ("warning", status.cable_is_speaker.then(|| control::CABLE_IS_SPEAKER.into())),
        ("listeners", listeners),
        ("not cleaned", not_cleaned),
        ("recording", status.recording.clone()),
        ("settings", Some(switches)),
        ("levels", Some(levels)),
        ("filter", Some(filter)),
        ("speaker", of_speaker.map(|it| words::settings(it).join("; "))),
        ("remembered", Some(status.remembered.join(", ")).filter(|it| !it.is_empty())),
        ("voice", Some(format!("{:.0}% likely", 100.0 * readings.voice_probability))),
        (
            "noise removed",
            Some(
                readings
                    .noise_removed_db
                    .map_or("not measured yet".into(), |db| format!("{db:.1} dB")),
            ),
        ),
        ("other voice", status.removes_voice.then(|| "being removed, as not the nearest".into())),
        ("cancelled", status.tones.clone()),
        ("reference", status.echo_input.as_ref().filter(|_| is_cancelling).map(named)),
        (
            "echo removed",
            is_cancelling.then(|| {
                readings.echo_removed_db.map_or("no echo found".into(), |db| format!("{db:.1} dB"))
            }),
        ),
        ("delay", Some(format!("{:.0} ms", readings.delay_ms))),
        ("dropouts", Some(readings.dropouts.to_string())),
        ("priority", Some(if status.real_time_priority { "real-time" } else { "ordinary" }.into())),
    ];
    for (name, value) in rows.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))) {
        writeln!(text, "{name:14} {}", printable::line(value))?;
    }
    Ok(())
}
