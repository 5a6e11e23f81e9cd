//! `tdc-live status` and `set`: the asking end.

use std::io::Write;

use anyhow::Result;
use tdc_control::{self as control, Choices, Device, Filter, Request, State, Status, Switch};

use super::arguments::Set;
use super::overview::noise_in_words;
use super::printable;
use super::remembered::{self, Side};

pub fn status(json: bool, pid: Option<u32>, text: &mut impl Write) -> Result<()> {
    let status = control::ask(&Request::default(), pid)?;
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
        ("listeners", listeners),
        ("recording", status.recording.clone()),
        ("settings", Some(switches(&status.settings))),
        ("levels", Some(levels(&status.settings))),
        ("filter", Some(filter(&status.settings))),
        (
            "speaker",
            of_speaker.map(|it| [switches, levels, filter].map(|words| words(it)).join("; ")),
        ),
        ("remembered", Some(status.remembered.join(", ")).filter(|it| !it.is_empty())),
        ("voice", Some(format!("{:.0}% likely", 100.0 * status.voice_probability))),
        (
            "noise removed",
            Some(
                status
                    .noise_removed_db
                    .map_or("not measured yet".into(), |db| format!("{db:.1} dB")),
            ),
        ),
        ("reference", status.echo_input.as_ref().filter(|_| is_cancelling).map(named)),
        (
            "echo removed",
            is_cancelling.then(|| {
                status.echo_removed_db.map_or("no echo found".into(), |db| format!("{db:.1} dB"))
            }),
        ),
        ("delay", Some(format!("{:.0} ms", status.delay_ms))),
        ("dropouts", Some(status.dropouts.to_string())),
        ("priority", Some(if status.real_time_priority { "real-time" } else { "ordinary" }.into())),
    ];
    for (name, value) in rows.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))) {
        writeln!(text, "{name:14} {}", printable::line(value))?;
    }
    Ok(())
}

pub fn set(set: Set, text: &mut impl Write) -> Result<()> {
    let Set { bypass, mute, reset, speaker, pid, .. } = set;
    let spelled = |switch: Option<Switch>| switch.map(|it| format!("{it:?}").to_lowercase());
    let given = |pairs: &[(&str, Option<String>)]| -> Choices {
        pairs.iter().filter_map(|(key, text)| Some((key.to_string(), text.clone()?))).collect()
    };
    let (agc, echo) = (spelled(set.agc), spelled(set.echo));
    let of_levels = given(&[
        ("floor", set.floor),
        ("gate", set.gate),
        ("gain", set.gain),
        ("agc", agc),
        ("echo", echo),
    ]);
    let of_filter =
        given(&[("quality", set.quality), ("estimator", set.estimator), ("voices", set.voices)]);
    let shown = [true, reset || !of_levels.is_empty(), reset || !of_filter.is_empty()];
    let mut choices = given(&[("mu", set.mu), ("input", set.input)]);
    choices.extend(of_levels.into_iter().chain(of_filter));
    let request = Request { set: choices, bypass, mute, reset, speaker, ..Request::default() };
    let answer =
        if reset { ask_and_forget(&request, pid)? } else { Some(control::ask(&request, pid)?) };
    let Some(status) = answer else {
        return Ok(writeln!(text, "the remembered settings are forgotten")?);
    };
    let settings = status.speaker_settings.as_ref().filter(|_| speaker).unwrap_or(&status.settings);
    for (words, _) in [switches, levels, filter].into_iter().zip(shown).filter(|it| it.1) {
        writeln!(text, "{}", words(settings))?;
    }
    if request.set.contains_key("input") {
        writeln!(text, "{}", printable::line(&status.input.name))?;
    }
    Ok(())
}

/// Without `--speaker`, both sides forget, whether or not they run. The request goes first, so that
/// nothing is forgotten if it is refused. A plain reset needs nobody to answer it.
fn ask_and_forget(request: &Request, pid: Option<u32>) -> Result<Option<Status>> {
    let running = control::running()?;
    let runs = |status: &Status, side| match side {
        Side::Microphone => status.virtual_mic,
        Side::Speaker => status.speaker_settings.is_some(),
    };
    let is_plain =
        request.set.is_empty() && request.mute.or(request.bypass).is_none() && pid.is_none();
    let can_be_answered = running.iter().any(|it| !request.speaker || runs(it, Side::Speaker));
    let answer = (can_be_answered || !is_plain).then(|| control::ask(request, pid)).transpose()?;
    let sides: &[Side] =
        if request.speaker { &[Side::Speaker] } else { &[Side::Microphone, Side::Speaker] };
    let answered = answer.as_ref().and_then(|it| sides.iter().find(|side| runs(it, **side)));
    for &side in sides.iter().filter(|side| Some(*side) != answered) {
        let reset = Request { reset: true, speaker: side == Side::Speaker, ..Request::default() };
        match running.iter().find(|it| runs(it, side)) {
            Some(owner) => drop(control::ask(&reset, Some(owner.pid))?),
            None => remembered::remember(side, true, &Choices::new())?,
        }
    }
    Ok(answer)
}

fn filter(Filter { window, estimator, quality, voices, noise, .. }: &Filter) -> String {
    let noise = noise_in_words(noise);
    format!("quality {quality}, window {window}, estimator {estimator}, voices {voices}, {noise}")
}

fn word(is_on: bool) -> &'static str {
    if is_on { "on" } else { "off" }
}

fn switches(filter: &Filter) -> String {
    format!("mu {}, bypass {}, mute {}", filter.mu, word(filter.bypass), word(filter.mute))
}

fn levels(filter: &Filter) -> String {
    let Filter { floor_db, gain_db, agc, echo, .. } = filter;
    let gate = filter.gate_db.map_or("off".into(), |db| format!("{db} dB"));
    format!(
        "floor {floor_db} dB, gate {gate}, gain {gain_db} dB, agc {}, echo {}",
        word(*agc),
        word(*echo)
    )
}
