//! `tdc-live` with no command: the microphone, live.

mod echo_memory;
mod start;

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, ensure};
use tdc_control::{self as control, Choices};
use tdc_devices as devices;
use tdc_media::destination::Destinations;
use tdc_system as system;

use echo_memory::EchoMemory;
use start::Prepared;

use super::arguments::{Common, Live};
use super::config::Sources;
use super::events::describe;
use super::options::Layer;
use super::overview::Overview;
use super::remembered::Side;
use super::{answer, screen, wiring};
use crate::engine::{Ending, Event, Recorded, Recording, Session};

/// How often it looks whether it is to end, awake and asleep. Ctrl-C is seen at once.
const GLANCE: Duration = Duration::from_millis(200);
const SLEEPY_GLANCE: Duration = Duration::from_millis(400);
pub fn run(flags: Layer, mut live: Live, common: Common) -> Result<()> {
    let has_microphone = live.virtual_mic || !live.virtual_speaker;
    ensure!(
        has_microphone || (live.record.is_none() && !live.demo && flags.devices.input.is_none()),
        "--virtual-speaker alone uses no microphone; add --virtual-mic, or leave out --record, --demo and --input"
    );
    let is_output_flagged = flags.devices.output.is_some();
    let mut sources = Sources::load(common.config.as_deref(), flags)?;
    let config = sources.config(&Choices::new())?;
    // Beside a virtual microphone, --output is for hearing yourself, and only a flag asks for that.
    let is_default = live.virtual_mic && (is_output_flagged || config.output == "none");
    let real_speaker = if is_default { "default".into() } else { config.output.clone() };
    if live.virtual_mic && !is_output_flagged {
        sources.flags.devices.output = Some("none".into());
    }
    let destinations = Destinations::new(config.inputs(), common.force);
    let recording =
        live.record.clone().map(|path| Recording::new(path, live.bits.unwrap_or(16), destinations));
    let recording = recording.transpose()?;
    let side = live.virtual_mic.then_some(Side::Microphone);
    let own = has_microphone.then(|| Prepared::new(sources.clone(), side)).transpose()?;
    let interrupted = Arc::<AtomicBool>::default();
    let (flag, main) = (Arc::clone(&interrupted), std::thread::current());
    let stop = move || {
        flag.store(true, Relaxed);
        main.unpark();
    };
    let quit = stop.clone();
    system::on_interrupt(move |_| stop())?;
    let on_screen = !common.quiet && !common.verbose && screen::is_available();
    if live.wait && (live.virtual_mic || live.virtual_speaker) && !await_server(&interrupted) {
        return Ok(());
    }

    if !live.virtual_speaker {
        clear_dead_speaker();
    }
    let mut runs = Vec::new();
    if live.virtual_speaker {
        let other = Prepared::new(for_other_side(sources, has_microphone), Some(Side::Speaker))?;
        let wired = wiring::for_virtual_speaker(&live, &other.recipe.config, &real_speaker)?;
        runs.push(other.start(wired, None, live.duration)?);
    }
    let mut only_records = false;
    if let Some(own) = own {
        // No other microphone is opened in place of one that was chosen, and may be plugged in later.
        live.wait |= own.chosen.contains_key("input");
        let wired = wiring::for_microphone(&live, &own.recipe.config)?;
        // On the screen the demo loops, so that there is time to try the keys.
        let duration = live.duration.or(wired.clip_seconds.filter(|_| !on_screen));
        only_records = wired.devices.speakers.is_empty();
        match own.start(wired, recording, duration) {
            Ok(run) => runs.insert(0, run),
            Err(error) => {
                runs.into_iter().for_each(|(session, _)| drop(session.finish()));
                return Err(error);
            }
        }
    }
    let (sessions, mut engines): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    let overviews: Vec<Overview> = engines.iter().map(|it| it.overview.clone()).collect();
    let first = &overviews[0];
    let remembered = answer::remembered(&engines);
    if !remembered.is_empty() {
        say!("as last set: {}; `tdc-live set --reset` forgets that", remembered.join(", "));
    }
    let _serving = control::serve(move |request| {
        answer::answer(&mut engines, &request).inspect(|_| {
            if request.quit {
                quit()
            }
        })
    })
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
        let (mu, window) = (first.in_force().mu(), first.in_force().window());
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

/// The recording of `--noise` is of this room, and the nearest voice is the one in it.
fn for_other_side(mut sources: Sources, has_microphone: bool) -> Sources {
    sources.flags.filter.noise = Some("none".into());
    sources.own.filter.sound.voices = None;
    sources.flags.filter.sound.voices.take_if(|_| has_microphone);
    sources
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
    let Overview { meters, rate, .. } = overview;
    let removed =
        meters.noise_removed_db().map_or("not measured".into(), |db| format!("{db:.1} dB"));
    let delay = match meters.delay.get() {
        0.0 => format!("{:.0} ms in the filter", overview.delay() * 1e3),
        _ => format!("about {:.0} ms", overview.delay() * 1e3),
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
