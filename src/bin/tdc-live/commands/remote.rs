//! `tdc-live status` and `set`: the asking end, and the running program's answer.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use tdc_live::Settings;

use super::arguments::Set;
use super::overview::Overview;
use crate::control::{self, Device, Filter, Request, State, Status, Switch};
use crate::engine::End;
use tdc_system as system;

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
    let Filter { window, estimator, floor_db, noise, .. } = &status.settings;
    let rows = [
        ("state", Some(format!("{state} (process {})", status.pid))),
        ("input", Some(named(&status.input))),
        ("output", Some(if outputs.is_empty() { "none".into() } else { outputs.join(", ") })),
        ("listeners", status.listeners.map(|count| count.to_string())),
        ("recording", status.recording.clone()),
        ("settings", Some(switches(&status.settings))),
        (
            "filter",
            Some(format!(
                "window {window}, estimator {estimator}, floor {floor_db} dB, noise {noise}"
            )),
        ),
        (
            "noise removed",
            Some(
                status
                    .noise_removed_db
                    .map_or("not measured yet".into(), |db| format!("{db:.1} dB")),
            ),
        ),
        ("delay", Some(format!("{:.0} ms", status.delay_ms))),
        ("dropouts", Some(status.dropouts.to_string())),
        ("priority", Some(if status.real_time_priority { "real-time" } else { "ordinary" }.into())),
    ];
    for (name, value) in rows.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))) {
        writeln!(text, "{name:14} {value}")?;
    }
    Ok(())
}

pub fn set(Set { mu, bypass, mute, pid }: Set, text: &mut impl Write) -> Result<()> {
    mu.map(|mu| Settings::default().with_mu(mu)).transpose()?;
    let status = control::ask(&Request { mu, bypass, mute }, pid)?;
    Ok(writeln!(text, "{}", switches(&status.settings))?)
}

fn switches(filter: &Filter) -> String {
    let word = |is_on| if is_on { "on" } else { "off" };
    format!("mu {}, bypass {}, mute {}", filter.mu, word(filter.bypass), word(filter.mute))
}

/// Carries out a request, unless its μ is out of range.
pub fn answer(overview: &Overview, request: Request) -> Option<Status> {
    let Overview { controls, meters, .. } = overview;
    if let Some(mu) = request.mu {
        controls.mu.set(overview.settings.with_mu(mu).ok()?.mu());
    }
    for (flag, switch) in [(&controls.bypassed, request.bypass), (&controls.muted, request.mute)] {
        match switch {
            Some(Switch::On) => flag.store(true, Relaxed),
            Some(Switch::Off) => flag.store(false, Relaxed),
            Some(Switch::Toggle) => _ = flag.fetch_not(Relaxed),
            None => {}
        }
    }
    let routing = overview.routing.get();
    let device = |end: End| Device { id: end.id, name: end.name, present: !end.is_missed };
    Some(Status {
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").into(),
        state: match (routing.is_asleep, routing.microphone.is_missed) {
            (true, _) => State::Asleep,
            (false, true) => State::Waiting,
            (false, false) => State::Cleaning,
        },
        input: device(routing.microphone),
        outputs: routing.speakers.into_iter().map(device).collect(),
        virtual_mic: overview.has_virtual_mic,
        listeners: routing.listeners,
        recording: overview.recording.clone(),
        settings: Filter {
            mu: controls.mu.get(),
            window: overview.settings.window(),
            estimator: overview.estimator().into(),
            floor_db: meters.floor_db.get(),
            noise: overview.noise().into(),
            bypass: controls.bypassed.load(Relaxed),
            mute: controls.muted.load(Relaxed),
        },
        rate: overview.rate,
        noise_removed_db: meters.noise_removed_db().map(|db| (db * 10.0).round() / 10.0),
        delay_ms: (overview.delay() * 1e4).round() / 10.0,
        dropouts: meters.dropouts(),
        real_time_priority: system::has_priority(),
    })
}
