//! The running program's answer to `status`, `set` and the window.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, bail};
use tdc_control::{Device, Filter, Request, State, Status};
use tdc_devices::{self as devices, Direction};
use tdc_system as system;

use super::overview::Overview;
use super::steering::Steering;
use crate::engine::{End, Role};

/// The level that stands for silence.
const QUIETEST_DB: f64 = -100.0;

/// Of two engines the microphone's is the first. That is the one meant, unless the speaker is named.
pub fn answer(engines: &mut [Steering], request: &Request) -> Result<Status> {
    if let Some(key) = request.set.keys().find(|key| !Steering::KEYS.contains(&key.as_str())) {
        bail!("{key} cannot be set; these can: {}", Steering::KEYS.join(", "));
    }
    let is_meant = |it: &&mut Steering| !request.speaker || is_speaker(it);
    let meant = engines.iter_mut().find(is_meant);
    meant
        .context("no virtual speaker is running; start one with --virtual-speaker")?
        .obey(request)?;
    Ok(status(engines, request.lists_inputs))
}

fn is_speaker(engine: &Steering) -> bool {
    engine.overview.role == Role::VirtualSpeaker
}

fn status(engines: &[Steering], lists_inputs: bool) -> Status {
    let overview @ Overview { controls, meters, .. } = &engines[0].overview;
    let other_side = engines.iter().find(|it| is_speaker(it)).map(|it| &it.overview);
    let (routing, tenths) = (overview.routing.get(), |db: f64| (db * 10.0).round() / 10.0);
    let state = match (routing.is_asleep, routing.microphone.is_missed) {
        (true, _) => State::Asleep,
        (false, true) => State::Waiting,
        (false, false) => State::Cleaning,
    };
    let [input_db, output_db] = meters.levels.each_ref().map(|level| match state {
        State::Cleaning => tenths((20.0 * level.get().log10()).max(QUIETEST_DB)),
        State::Asleep | State::Waiting => QUIETEST_DB,
    });
    Status {
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").into(),
        state,
        input: device(routing.microphone),
        follows_default_input: engines[0].recipe.config.input == "default",
        inputs: lists_inputs.then(microphones),
        outputs: routing.speakers.into_iter().map(device).collect(),
        virtual_mic: overview.role == Role::VirtualMicrophone,
        listeners: routing.listeners.as_ref().map(Vec::len),
        listener_names: routing.listeners.unwrap_or_default(),
        recording: overview.recording.clone(),
        settings: filter(overview),
        speaker_settings: other_side.map(filter),
        remembered: remembered(engines),
        rate: overview.rate,
        input_db,
        output_db,
        only_zeros: meters.only_zeros.load(Relaxed) && overview.role.hears_the_room(),
        noise_removed_db: meters.noise_removed_db().map(tenths),
        delay_ms: tenths(overview.delay() * 1e3),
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
    }
}

fn device(end: End) -> Device {
    Device { id: end.id, name: end.name, present: !end.is_missed && end.failure.is_none() }
}

/// The real ones. Where a sound server has any, the cards behind it are left out.
fn microphones() -> Vec<Device> {
    let mut all = devices::list(Direction::Input);
    all.retain(|it| it.monitor_of.is_none() && !it.is_virtual && !it.is_cable());
    let has_server = all.iter().any(|it| it.served_rate.is_some());
    all.retain(|it| it.served_rate.is_some() == has_server);
    all.into_iter().map(|it| Device { id: it.id, name: it.name, present: true }).collect()
}

fn filter(overview: &Overview) -> Filter {
    let (settings, controls) = (overview.in_force(), &overview.controls);
    Filter {
        mu: controls.mu.get(),
        window: settings.window(),
        estimator: settings.estimator().name().into(),
        voices: settings.voices().name().into(),
        floor_db: settings.floor_db(),
        noise: overview.noise().into(),
        bypass: controls.bypassed.load(Relaxed),
        mute: controls.mute.is_on(),
        quality: settings.quality().name().into(),
        gate_db: settings.gate_db(),
        gain_db: controls.gain_db.get(),
        agc: controls.agc.load(Relaxed),
        echo: controls.cancels_echo.load(Relaxed),
    }
}

/// The keys in force that the next start has too.
pub fn remembered(engines: &[Steering]) -> Vec<String> {
    let keys = engines.iter().filter(|it| it.side().is_some()).flat_map(|engine| {
        let side = if is_speaker(engine) { "speaker." } else { "" };
        engine.chosen.keys().map(move |key| format!("{side}{key}"))
    });
    keys.collect()
}
