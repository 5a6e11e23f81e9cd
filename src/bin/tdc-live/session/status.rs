//! How one engine stands, for the screen, `status` and the window.

use std::sync::atomic::Ordering::Relaxed;

use tdc_control::{Device, Filter, Readings, State, Status};
use tdc_live::settings::Key;

use super::steering::Steering;
use crate::engine::{Controls, End, Role};

/// The level that stands for silence.
const QUIETEST_DB: f64 = -100.0;

pub fn of(own: &Steering) -> Status {
    let (routing, settings) = (own.engine.routing.get(), filter(own));
    let state = match (routing.is_asleep, routing.microphone.is_missed) {
        (true, _) => State::Asleep,
        (false, true) => State::Waiting,
        (false, false) => State::Cleaning,
    };
    let is_speaker = own.role == Role::VirtualSpeaker;
    let failure = routing.reference.as_ref().and_then(|it| it.failure.clone());
    Status {
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").into(),
        state,
        input: device(routing.microphone),
        follows_default_input: own.stack.chosen().input == "default",
        virtual_speaker: routing.speakers.last().filter(|_| is_speaker).cloned().map(device),
        outputs: routing.speakers.into_iter().map(device).collect(),
        virtual_mic: own.role == Role::VirtualMicrophone,
        listeners: routing.listeners.as_ref().map(Vec::len),
        listener_names: routing.listeners.unwrap_or_default(),
        raw_listeners: routing.raw_listeners,
        recording: own.recording.clone(),
        readings: readings(own, state, settings.echo),
        speaker_settings: is_speaker.then(|| settings.clone()),
        settings,
        remembered: own.stack.remembered(),
        unmuted_microphones: own.mute.unmuted(),
        rate: own.rate,
        tones: own
            .engine
            .meters
            .tones()
            .filter(|_| state == State::Cleaning)
            .map(|it| it.to_string()),
        removes_voice: state == State::Cleaning && own.engine.meters.removes_voice(own.rate),
        only_zeros: own.engine.meters.only_zeros.load(Relaxed) && own.role.hears_the_room(),
        cable_is_speaker: routing.cable_is_speaker,
        real_time_priority: tdc_system::has_priority(),
        echo_input: routing.reference.map(device),
        echo_failure: failure
            .or(own.no_reference.clone())
            .filter(|_| own.controls().resolved.cancels_echo),
    }
}

fn readings(own: &Steering, state: State, cancels_echo: bool) -> Readings {
    let (meters, tenths) = (&own.engine.meters, |value: f64| (value * 10.0).round() / 10.0);
    let [input_db, output_db] = meters.levels.each_ref().map(|level| match state {
        State::Cleaning => tenths((20.0 * level.get().log10()).max(QUIETEST_DB)),
        State::Asleep | State::Waiting => QUIETEST_DB,
    });
    Readings {
        input_db,
        output_db,
        noise_removed_db: meters.noise_removed_db().map(tenths),
        // From microphone to speaker, once something has been played.
        delay_ms: tenths(
            1e3 * (meters.delay.get().max(own.filter_latency) + meters.added_delay.get()),
        ),
        dropouts: meters.dropouts(),
        voice_probability: (meters.voice_probability.get() * 100.0).round() / 100.0,
        echo_removed_db: meters.echo_removed_db().filter(|_| cancels_echo).map(tenths),
        speaker_db: (own.role == Role::VirtualSpeaker).then_some(output_db),
    }
}

fn device(end: End) -> Device {
    Device { id: end.id, name: end.name, present: end.is_present }
}

fn filter(own: &Steering) -> Filter {
    let (Controls { resolved, bypassed, frozen, .. }, chosen) =
        (own.controls(), own.stack.chosen());
    let (settings, keys) =
        (resolved.in_force(), Key::ALL.iter().filter(|it| it.row().is_for(own.purpose)));
    let noise = match (resolved.has_noise_profile, frozen) {
        (true, _) => "from file",
        (false, true) => "frozen",
        (false, false) => "learning",
    };
    Filter {
        mu: settings.mu(),
        window: settings.window(),
        estimator: settings.estimator().name().into(),
        voices: settings.voices().name().into(),
        floor_db: settings.floor_db(),
        noise: noise.into(),
        bypass: *bypassed,
        mute: own.mute.is_on(),
        quality: settings.quality().name().into(),
        gate_db: settings.gate_db(),
        gain_db: resolved.level.gain_db(),
        agc: resolved.level.agc(),
        echo: resolved.cancels_echo && own.has_reference(),
        chosen: keys.map(|key| (key.row().name.into(), chosen.text(*key))).collect(),
    }
}
