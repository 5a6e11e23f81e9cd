//! `tdc-live status` and `set`: the asking end, and the running program's answer.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use tdc_live::{Gate, Level, Settings};

use super::arguments::Set;
use super::overview::Overview;
use crate::control::{self, Device, Filter, Request, Setting, State, Status, Switch};
use crate::engine::{End, Role};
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
    let Filter { window, estimator, quality, noise, .. } = &status.settings;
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
        ("listeners", status.listeners.map(|count| count.to_string())),
        ("recording", status.recording.clone()),
        ("settings", Some(switches(&status.settings))),
        ("levels", Some(levels(&status.settings))),
        (
            "filter",
            Some(format!(
                "quality {quality}, window {window}, estimator {estimator}, noise {noise}"
            )),
        ),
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
        writeln!(text, "{name:14} {value}")?;
    }
    Ok(())
}

pub fn set(set: Set, text: &mut impl Write) -> Result<()> {
    let Set { mu, bypass, mute, gate, floor, gain, agc, echo, pid } = set;
    let floor = floor.map(|floor| floor.0.map_or(Setting::Auto, Setting::Db));
    let gate = gate.map(|gate| match gate {
        Gate::Db(db) => Setting::Db(db),
        Gate::Off => Setting::Off,
        _ => Setting::Auto,
    });
    let status =
        control::ask(&Request { mu, bypass, mute, floor, gate, gain_db: gain, agc, echo }, pid)?;
    ensure!(
        matches!(echo, None | Some(Switch::Off)) || status.echo_input.is_some(),
        "it cannot hear what the speaker plays, so it cannot cancel echo; start it with --echo-input"
    );
    writeln!(text, "{}", switches(&status.settings))?;
    if floor.is_some() || gate.is_some() || gain.is_some() || agc.is_some() || echo.is_some() {
        writeln!(text, "{}", levels(&status.settings))?;
    }
    Ok(())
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

/// Carries out a request, unless a value in it is out of range.
///
/// Of two engines, the first is reported on, and it alone is muted or made louder.
pub fn answer(overviews: &[Overview], request: Request) -> Option<Status> {
    let (usual, db) =
        (Settings::default(), |setting| if let Some(Setting::Db(db)) = setting { db } else { 0.0 });
    usual.with_mu(request.mu.unwrap_or(1.0)).and(usual.with_floor_db(db(request.floor))).ok()?;
    usual.with_gate(Gate::Db(db(request.gate))).ok()?;
    Level::default().with_gain_db(request.gain_db.unwrap_or(0.0)).ok()?;
    let overview = &overviews[0];
    let Overview { controls, meters, .. } = overview;
    request.gain_db.inspect(|db| controls.gain_db.set(*db));
    let echo = request.echo.filter(|_| overview.has_reference());
    request.mute.inspect(|switch| controls.mute.change(|is_on| switch.apply(is_on)));
    let flags = [&controls.bypassed, &controls.agc, &controls.cancels_echo];
    for (flag, switch) in flags.into_iter().zip([request.bypass, request.agc, echo]) {
        switch.inspect(|switch| flag.store(switch.apply(flag.load(Relaxed)), Relaxed));
    }
    for Overview { controls: own, .. } in overviews {
        own.bypassed.store(controls.bypassed.load(Relaxed), Relaxed);
        request.mu.inspect(|mu| own.mu.set(*mu));
        request.floor.inspect(|floor| {
            own.set_floor_db(matches!(floor, Setting::Db(_)).then(|| db(request.floor)))
        });
        request.gate.inspect(|gate| {
            own.set_gate(match *gate {
                Setting::Auto => Gate::Auto,
                Setting::Off => Gate::Off,
                Setting::Db(db) => Gate::Db(db),
            })
        });
    }
    let (settings, tenths) = (overview.in_force(), |db: f64| (db * 10.0).round() / 10.0);
    let other_side = overviews.iter().find(|it| it.role == Role::VirtualSpeaker);
    let routing = overview.routing.get();
    let device = |end: End| Device {
        id: end.id,
        name: end.name,
        present: !end.is_missed && end.failure.is_none(),
    };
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
        virtual_mic: overview.role == Role::VirtualMicrophone,
        listeners: routing.listeners,
        recording: overview.recording.clone(),
        settings: Filter {
            mu: controls.mu.get(),
            window: settings.window(),
            estimator: settings.estimator().name().into(),
            floor_db: settings.floor_db(),
            noise: overview.noise().into(),
            bypass: controls.bypassed.load(Relaxed),
            mute: controls.mute.is_on(),
            quality: settings.quality().name().into(),
            gate_db: settings.gate_db(),
            gain_db: controls.gain_db.get(),
            agc: controls.agc.load(Relaxed),
            echo: controls.cancels_echo.load(Relaxed),
        },
        rate: overview.rate,
        noise_removed_db: meters.noise_removed_db().map(tenths),
        delay_ms: (overview.delay() * 1e4).round() / 10.0,
        dropouts: meters.dropouts(),
        real_time_priority: system::has_priority(),
        voice_probability: (meters.voice_probability.get() * 100.0).round() / 100.0,
        echo_removed_db: meters
            .echo_removed_db()
            .filter(|_| controls.cancels_echo.load(Relaxed))
            .map(tenths),
        echo_input: routing.reference.map(device),
        echo_failure: overview.echo_failure(),
        virtual_speaker: other_side.and_then(|it| it.routing.get().speakers.pop()).map(device),
    })
}
