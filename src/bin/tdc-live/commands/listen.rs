//! `tdc-live` with no command: the microphone, live.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::arguments::{Common, Filter, Live};
use super::config::{Config, Layer};
use super::overview::Overview;
use super::remote;
use super::room::Room;
use super::screen;
use tdc_devices::{self as devices, Awaited, Direction, Entry, Microphone, Speaker};
use crate::engine::{Controls, Devices, Meters, Plan, Recorded, Recording, Session};
use tdc_media::destination::Destinations;
use crate::control;
use tdc_system as system;

/// How often it looks whether it is to end, awake and asleep.
const GLANCE: Duration = Duration::from_millis(50);
const SLEEPY_GLANCE: Duration = Duration::from_millis(400);
const NO_MICROPHONE: &str = "no microphone was found; plug one in, choose one from `tdc-live devices` with --input, or try --demo, which needs none";

pub fn run(filter: Filter, live: Live, common: Common) -> Result<()> {
    // A virtual microphone plays on a speaker only when this very command asks for one.
    let output = live.output.clone().or(live.virtual_mic.then(|| "none".into()));
    let config = Config::load(
        common.config.as_deref(),
        Layer { filter, input: live.input.clone(), output, buffer: live.buffer },
    )?;
    let destinations = Destinations::new(config.inputs(), common.force);
    let recording = live
        .record
        .clone()
        .map(|path| Recording::new(path, live.bits.unwrap_or(16), destinations))
        .transpose()?;
    let room = Room::new(&config)?;
    let interrupted = Arc::<AtomicBool>::default();
    let flag = Arc::clone(&interrupted);
    system::on_interrupt(move |_| flag.store(true, Relaxed))?;
    let on_screen = !common.quiet && screen::is_available();
    if live.wait && live.virtual_mic && !await_server(&interrupted) {
        return Ok(());
    }

    // On the screen the demo loops, so that there is time to try the keys.
    let (devices, clip_seconds) = choose_devices(&live, &config)?;
    let duration = live.duration.or(clip_seconds.filter(|_| !on_screen));
    let (rate, only_records) = (devices.microphone.rate(), devices.speakers.is_empty());
    let denoiser = room.denoiser(rate, 1)?;
    let filter_delay = denoiser.latency() as f64 / f64::from(rate);
    let controls =
        Arc::new(Controls { fixed: config.noise.is_some().into(), ..Controls::default() });
    controls.mu.set(config.settings.mu());
    let session = Session::start(Plan {
        denoiser,
        controls: Arc::clone(&controls),
        devices,
        recording,
        duration,
    })?;

    let overview = Overview {
        settings: config.settings,
        rate,
        filter_delay,
        recording: live.record.map(|path| path.display().to_string()),
        has_virtual_mic: live.virtual_mic,
        controls,
        meters: Arc::clone(&session.meters),
        routing: session.routing.clone(),
    };
    let asked = overview.clone();
    let _serving = control::serve(move |request| remote::answer(&asked, request))
        .inspect_err(|error| say!("note: `status` and `set` will not work: {error:#}"));
    let is_over = || {
        interrupted.load(Relaxed)
            || session.is_over()
            || (only_records && overview.meters.recording_failed.load(Relaxed))
    };
    if !(on_screen && screen::show(&overview, &session.news, is_over)) {
        let (route, mu, window) =
            (overview.route(), config.settings.mu(), config.settings.window());
        say!("cleaning {route} at {rate} Hz, mu {mu}, window {window}; Ctrl-C stops");
        while !is_over() {
            let patience = if overview.routing.get().is_asleep { SLEEPY_GLANCE } else { GLANCE };
            session.news.recv_timeout(patience).into_iter().for_each(|line| say!("{line}"));
        }
    }
    let recorded = session.finish();
    summarise(&overview.meters, rate, filter_delay, recorded)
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

/// Also the length of the demo's clip, if that is the microphone.
fn choose_devices(live: &Live, config: &Config) -> Result<(Devices, Option<f64>)> {
    let source = match (live.demo, live.wait) {
        (true, _) => None,
        (_, true) => devices::look_for(Direction::Input, &config.input)?
            .filter(|it| it.is_meant_by(&config.input)),
        _ => Some(devices::find(Direction::Input, &config.input)?.context(NO_MICROPHONE)?),
    };
    let source = match source {
        Some(entry) if live.virtual_mic && config.input == "default" => {
            let real = devices::past_cable(entry);
            ensure!(real.is_some() || live.wait, NO_MICROPHONE);
            real
        }
        other => other,
    };
    let speakers = speakers(live, config, source.as_ref())?;
    let demo = live.demo.then(super::demo::microphone).transpose()?;
    let seconds = demo.as_ref().map(|demo| demo.seconds());
    let microphone: Microphone = match (source, demo) {
        (Some(entry), _) => devices::microphone(entry, config.input == "default")?,
        (None, Some(demo)) => Box::new(demo),
        (None, None) => Box::new(Awaited::new(&config.input)),
    };
    Ok((Devices { microphone, speakers, buffer: config.buffer, waits: live.wait }, seconds))
}

fn speakers(live: &Live, config: &Config, source: Option<&Entry>) -> Result<Vec<Speaker>> {
    let mut speakers = Vec::new();
    if config.output != "none" {
        match devices::find(Direction::Output, &config.output)? {
            Some(entry) if source.is_some_and(|source| source.monitors(&entry)) => {
                anyhow::bail!(
                    "the input is the monitor of the output, so the sound would feed itself; choose another --input or --output"
                );
            }
            Some(entry) => {
                ensure!(
                    !entry.is_virtual,
                    "{} belongs to the virtual microphone; use --virtual-mic to feed that",
                    entry.id
                );
                speakers.push(devices::speaker(entry)?);
            }
            None => say!("no speaker was found, so nothing will be played"),
        }
    }
    if live.virtual_mic {
        ensure!(
            !source.is_some_and(|entry| entry.is_virtual || entry.is_cable()),
            "the virtual microphone cannot be its own input; choose a real one with --input"
        );
        speakers.push(devices::virtual_microphone(source.map_or("", |entry| &entry.id))?);
    }
    Ok(speakers)
}

fn summarise(
    meters: &Meters,
    rate: u32,
    filter_delay: f64,
    recorded: Option<Recorded>,
) -> Result<()> {
    let removed =
        meters.noise_removed_db().map_or("not measured".into(), |db| format!("{db:.1} dB"));
    let delay = match meters.delay.get() {
        0.0 => format!("{:.0} ms in the filter", filter_delay * 1e3),
        delay => format!("about {:.0} ms", delay * 1e3),
    };
    let seconds = meters.frames.load(Relaxed) as f64 / f64::from(rate);
    say!(
        "time {seconds:.1} s, noise removed {removed}, delay {delay}, dropouts {}",
        meters.dropouts()
    );
    let Some(Recorded { files, seconds, failure }) = recorded else { return Ok(()) };
    let names: Vec<String> = files.iter().map(|path| path.display().to_string()).collect();
    say!("recorded {seconds:.1} s to {}", names.join(", "));
    failure.map_or(Ok(()), Err)
}
