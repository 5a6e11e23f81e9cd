//! `tdc-live` with no command: the microphone, live.

mod echo_memory;
mod wiring;

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, ensure};
use tdc_devices as devices;
use tdc_live::{Layout, Quality};
use tdc_media::destination::Destinations;
use tdc_system as system;

use echo_memory::EchoMemory;
pub use wiring::NO_MICROPHONE;
use wiring::Wired;

use super::arguments::{Common, Live};
use super::config::Config;
use super::events::describe;
use super::options::Layer;
use super::overview::Overview;
use super::recipe::Recipe;
use super::values::EchoMode;
use super::{remote, screen};
use crate::control;
use crate::engine::{Controls, Ending, Event, Plan, Recorded, Recording, Role, Session};

/// How often it looks whether it is to end, awake and asleep. Ctrl-C is seen at once.
const GLANCE: Duration = Duration::from_millis(200);
const SLEEPY_GLANCE: Duration = Duration::from_millis(400);
/// A microphone that may be followed by a better one is run at the second of these rates, if its
/// own is under the first.
const FULL_BAND_RATE: u32 = 44_100;
const USUAL_RATE: u32 = 48_000;

pub fn run(flags: Layer, live: Live, common: Common) -> Result<()> {
    let has_microphone = live.virtual_mic || !live.virtual_speaker;
    ensure!(
        has_microphone || (live.record.is_none() && !live.demo && flags.devices.input.is_none()),
        "--virtual-speaker alone uses no microphone; add --virtual-mic, or leave out --record, --demo and --input"
    );
    let is_output_flagged = flags.devices.output.is_some();
    let mut config = Config::load(common.config.as_deref(), flags)?;
    // Beside a virtual microphone, --output is for hearing yourself, and only a flag asks for that.
    let is_default = live.virtual_mic && (is_output_flagged || config.output == "none");
    let real_speaker = if is_default { "default".into() } else { config.output.clone() };
    if live.virtual_mic && !is_output_flagged {
        config.output = "none".into();
    }
    let destinations = Destinations::new(config.inputs(), common.force);
    let recording =
        live.record.clone().map(|path| Recording::new(path, live.bits.unwrap_or(16), destinations));
    let (recording, recipe) = (recording.transpose()?, Recipe::new(config)?);
    let interrupted = Arc::<AtomicBool>::default();
    let (flag, main) = (Arc::clone(&interrupted), std::thread::current());
    system::on_interrupt(move |_| {
        flag.store(true, Relaxed);
        main.unpark();
    })?;
    let on_screen = !common.quiet && !common.verbose && screen::is_available();
    if live.wait && (live.virtual_mic || live.virtual_speaker) && !await_server(&interrupted) {
        return Ok(());
    }

    if !live.virtual_speaker {
        clear_dead_speaker();
    }
    let other_side = live
        .virtual_speaker
        .then(|| wiring::for_virtual_speaker(&live, &recipe.config, &real_speaker));
    let mut runs = Vec::new();
    if let Some(wired) = other_side.transpose()? {
        // The recording of --noise is of this room, and not of the other side's.
        let mut config = recipe.config.clone();
        config.noise = None;
        let recipe = Recipe::new(config)?;
        runs.push(start(&recipe, wired, None, live.duration)?);
    }
    let mut only_records = false;
    if has_microphone {
        let wired = wiring::for_microphone(&live, &recipe.config)?;
        // On the screen the demo loops, so that there is time to try the keys.
        let duration = live.duration.or(wired.clip_seconds.filter(|_| !on_screen));
        only_records = wired.devices.speakers.is_empty();
        match start(&recipe, wired, recording, duration) {
            Ok(run) => runs.insert(0, run),
            Err(error) => {
                runs.into_iter().for_each(|(session, _)| drop(session.finish()));
                return Err(error);
            }
        }
    }
    let (sessions, overviews): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    let (asked, first) = (overviews.clone(), &overviews[0]);
    let _serving = control::serve(move |request| remote::answer(&asked, request))
        .inspect_err(|error| say!("note: `status` and `set` will not work: {error:#}"));
    let is_over = || {
        interrupted.load(Relaxed)
            || sessions.iter().any(Session::is_over)
            || (only_records && first.meters.recording_failed.load(Relaxed))
    };
    let echoes = RefCell::<EchoMemory>::default();
    // The screen and the plain output alike call this at each glance.
    let messages = || {
        echoes.borrow_mut().follow(first);
        sessions.iter().flat_map(|it| it.events.try_iter()).map(|it| describe(&it)).collect()
    };
    if !(on_screen && screen::show(&overviews, messages, is_over)) {
        let routes: Vec<String> = overviews.iter().map(Overview::route).collect();
        let (mu, window) = (first.settings.mu(), first.settings.window());
        messages().iter().for_each(|line: &String| say!("{line}"));
        say!(
            "cleaning {} at {} Hz, mu {mu}, window {window}; Ctrl-C stops",
            routes.join(", and "),
            first.rate
        );
        while !is_over() {
            let is_asleep = overviews.iter().all(|it| it.routing.get().is_asleep);
            std::thread::park_timeout(if is_asleep { SLEEPY_GLANCE } else { GLANCE });
            messages().iter().for_each(|line: &String| say!("{line}"));
        }
    }
    summarise(first, sessions.into_iter().map(Session::finish).collect())
}

/// A virtual speaker that a crash left would keep the whole desktop silent.
pub fn clear_dead_speaker() {
    if devices::clear_dead_speaker().unwrap_or(false) {
        say!("removed the virtual speaker that an earlier run left behind");
    }
}

fn start(
    recipe: &Recipe,
    Wired { role, devices, mute, no_reference, .. }: Wired,
    recording: Option<Recording>,
    duration: Option<f64>,
) -> Result<(Session, Overview)> {
    let (config, channels, own_rate) =
        (&recipe.config, devices.mixing.channels(), devices.microphone.rate());
    let has_virtual_mic = role == Role::VirtualMicrophone;
    let may_improve = has_virtual_mic || config.input == "default";
    let rate = if own_rate < FULL_BAND_RATE && may_improve { USUAL_RATE } else { own_rate };
    let hears_self =
        role.hears_the_room() && devices.speakers.iter().any(|speaker| speaker.is_audible());
    let has_use = role != Role::Microphone || recording.is_some();
    let settings =
        config.settings_at(if has_use && !hears_self { Quality::High } else { Quality::Fast });
    let layout =
        Layout::new(rate, channels).with_reference(if devices.reference.is_some() { 2 } else { 0 });
    let chain = recipe.chain(&settings, layout)?;

    let controls = Arc::new(Controls::new(&settings, mute));
    controls.gain_db.set(config.level.gain_db());
    controls.agc.store(config.level.agc(), Relaxed);
    controls.fixed.store(config.noise.is_some(), Relaxed);
    let is_asked = match config.echo {
        // Who hears themselves wears headphones, and their own held vowels would pass for an echo.
        EchoMode::Auto => (has_virtual_mic && !hears_self) || config.echo_input != "default",
        chosen => chosen == EchoMode::On,
    };
    controls.cancels_echo.store(is_asked && devices.reference.is_some(), Relaxed);
    let no_reference = no_reference.filter(|_| is_asked);
    no_reference.iter().for_each(|cause| say!("{}", describe(&Event::NoReference(cause.clone()))));

    let (settings, filter_latency) =
        (chain.denoiser().settings(), chain.latency() as f64 / f64::from(rate));
    let path = recording.as_ref().map(|it| it.path.display().to_string());
    let session = Session::start(Plan {
        role,
        chain,
        rate,
        controls: Arc::clone(&controls),
        devices,
        recording,
        duration,
    })?;
    let overview = Overview {
        settings,
        rate,
        filter_latency,
        recording: path,
        role,
        no_reference,
        controls,
        meters: Arc::clone(&session.meters),
        routing: session.routing.clone(),
    };
    Ok((session, overview))
}

/// Returns false if the user gave up first.
fn await_server(interrupted: &AtomicBool) -> bool {
    if !devices::can_add_microphone() {
        say!("no sound server is running; waiting for one");
    }
    while !devices::can_add_microphone() && !interrupted.load(Relaxed) {
        std::thread::sleep(SLEEPY_GLANCE);
    }
    !interrupted.load(Relaxed)
}

fn summarise(overview: &Overview, endings: Vec<Ending>) -> Result<()> {
    let Overview { meters, rate, filter_latency, .. } = overview;
    let removed =
        meters.noise_removed_db().map_or("not measured".into(), |db| format!("{db:.1} dB"));
    let delay = match meters.delay.get() {
        0.0 => format!("{:.0} ms in the filter", filter_latency * 1e3),
        delay => format!("about {:.0} ms", delay * 1e3),
    };
    let seconds = meters.frames.load(Relaxed) as f64 / f64::from(*rate);
    say!(
        "time {seconds:.1} s, noise removed {removed}, delay {delay}, dropouts {}",
        meters.dropouts()
    );
    let mut outcome = Ok(());
    for Ending { recorded, events, death } in endings {
        // A recording's failure is told below.
        let untold = events.iter().filter(|event| !matches!(event, Event::RecordingFailed(_)));
        untold.for_each(|event| say!("{}", describe(event)));
        if let Some(Recorded { files, seconds, failure }) = recorded {
            let names: Vec<String> = files.iter().map(|path| path.display().to_string()).collect();
            say!("recorded {seconds:.1} s to {}", names.join(", "));
            outcome = failure.map_or(outcome, Err);
        }
        outcome = death.map_or(outcome, Err);
    }
    outcome
}
