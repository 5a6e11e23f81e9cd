//! `tdc-live` with no command: the microphone, live.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::arguments::{Common, Filter, Live};
use super::config::{Config, Layer};
use super::room::Room;
use super::screen::{self, Heading};
use crate::devices::{self, Demo, Direction, Entry, Microphone, Speaker};
use crate::engine::{Meters, Plan, Recorded, Session};
use crate::media::destination::{Destinations, require_extension};

const NO_MICROPHONE: &str = "no microphone was found; plug one in, choose one from `tdc-live devices` with --input, or try --demo, which needs none";

pub fn run(filter: Filter, live: Live, common: Common) -> Result<()> {
    // A virtual microphone plays on a speaker only when this very command asks for one.
    let output = live.output.clone().or(live.virtual_mic.then(|| "none".into()));
    let config = Config::load(
        common.config.as_deref(),
        Layer { filter, input: live.input.clone(), output, buffer: live.buffer },
    )?;
    let destinations = Destinations::new(config.inputs(), common.force);
    if let Some(path) = &live.record {
        require_extension(path, "wav")?;
        destinations.check(path)?;
    }
    let room = Room::new(&config)?;
    let interrupted = catch_signals()?;
    let on_screen = !common.quiet && screen::is_available();

    let mut duration = live.duration;
    let source = if live.demo {
        None
    } else {
        Some(devices::find(Direction::Input, &config.input)?.context(NO_MICROPHONE)?)
    };
    let speakers = speakers(&live, &config, source.as_ref())?;
    let microphone: Microphone = match source {
        Some(entry) => devices::microphone(entry)?,
        None => {
            let demo = Demo::new()?;
            // On the screen it loops, so that there is time to try the keys.
            duration = duration.or((!on_screen).then(|| demo.seconds()));
            Box::new(demo)
        }
    };

    let rate = microphone.rate();
    let denoiser = room.denoiser(rate, 1)?;
    let settings = denoiser.settings();
    let filter_delay = denoiser.latency() as f64 / f64::from(rate);
    let sinks: Vec<String> = speakers
        .iter()
        .map(|speaker| speaker.name())
        .chain(live.record.iter().map(|path| path.display().to_string()))
        .collect();
    let route = format!(
        "{} → {}",
        microphone.name(),
        if sinks.is_empty() { "nowhere".into() } else { sinks.join(" + ") }
    );
    let only_records = speakers.is_empty();
    let recording = live.record.clone().map(|path| (path, destinations));
    let session = Session::start(Plan {
        denoiser,
        microphone,
        speakers,
        recording,
        buffer: config.buffer,
        duration,
    })?;

    let meters = Arc::clone(session.meters());
    let is_over = || {
        interrupted.load(Relaxed)
            || session.is_over()
            || (only_records && meters.recording_failed.load(Relaxed))
    };
    let heading = Heading {
        route,
        settings,
        rate,
        filter_delay,
        is_recording: live.record.is_some(),
        noise_is_fixed: config.noise.is_some(),
    };
    if !(on_screen && screen::show(&session, &heading, is_over)) {
        say!(
            "cleaning {} at {rate} Hz, mu {}, window {}; Ctrl-C stops",
            heading.route,
            config.settings.mu(),
            config.settings.window()
        );
        while !is_over() {
            session
                .news()
                .recv_timeout(Duration::from_millis(50))
                .into_iter()
                .for_each(|line| say!("{line}"));
        }
    }
    let recorded = session.finish();
    summarise(&meters, rate, filter_delay, recorded)
}

fn speakers(live: &Live, config: &Config, source: Option<&Entry>) -> Result<Vec<Speaker>> {
    let mut speakers = Vec::new();
    if config.output != "none" {
        match devices::find(Direction::Output, &config.output)? {
            Some(entry) if source.is_some_and(|source| source.monitors(&entry)) => {
                ensure!(config.input != "default", NO_MICROPHONE);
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
            !source.is_some_and(|entry| entry.is_virtual),
            "the virtual microphone cannot be its own input; choose a real one with --input"
        );
        speakers.push(devices::virtual_microphone(source.map_or("", |entry| &entry.id))?);
    }
    Ok(speakers)
}

/// A closed terminal ends the session as tidily as Ctrl-C does, unless `nohup` said to go on.
fn catch_signals() -> Result<Arc<AtomicBool>> {
    let caught = Arc::<AtomicBool>::default();
    for &signal in signal_hook::consts::TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(&caught))?;
    }
    #[cfg(unix)]
    {
        // SAFETY: this only swaps one standard disposition for another, and no safe call reads it.
        let was_ignored = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
        if !was_ignored {
            signal_hook::flag::register(libc::SIGHUP, Arc::clone(&caught))?;
        }
    }
    Ok(caught)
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
