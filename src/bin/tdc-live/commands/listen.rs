//! `tdc-live` with no command: the microphone, live.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{panic, thread};

use anyhow::{Context, Result};
use tdc_control::{self as control, Instance, Status};
use tdc_devices::{self as devices, Taken};
use tdc_live::settings::Layer;

use crate::config::Config;
use crate::config::arguments::{Common, Live};
use crate::engine::{Ending, Event, Meters, Recorded};
use crate::screen;
use crate::session::{Clients, Line, Plan, Session};
use crate::words::{describe, route};

/// How often it looks for a sound server, and for how long it waits for its first subscriber.
const GLANCE: Duration = Duration::from_millis(400);
const SUBSCRIBING: Duration = Duration::from_secs(5);

/// The socket is open before all else, so that a client is told of a wait or a failure too.
pub fn run(flags: Layer, live: Live, common: Common) -> Result<()> {
    let ((mut clients, line), Live { virtual_mic, virtual_speaker, .. }) = (Clients::new(), &live);
    let own = Instance {
        pid: std::process::id(),
        virtual_mic: *virtual_mic,
        virtual_speaker: *virtual_speaker,
    };
    let _serving = control::serve(own, line.0.clone())
        .inspect_err(|error| say!("note: `status` and `set` will not work: {error:#}"));
    let outcome = start_and_run(flags, live, common, &mut clients, &line);
    clients.close(outcome.as_ref().err());
    outcome
}

fn start_and_run(
    flags: Layer,
    live: Live,
    common: Common,
    clients: &mut Clients,
    line: &Line,
) -> Result<()> {
    let start = Instant::now();
    while live.await_subscriber && !clients.has_subscriber() && start.elapsed() < SUBSCRIBING {
        if !clients.put_off(GLANCE) {
            return Ok(());
        }
    }
    let needs_server = live.wait && (live.virtual_mic || live.virtual_speaker);
    let plan = Plan::new(Config::load(common.config.as_deref(), flags)?, live, common.force)?;
    let interrupt = line.clone();
    tdc_system::on_interrupt(move |_| interrupt.quit())?;
    if needs_server && !await_server(clients) {
        return Ok(());
    }
    // On the screen the demo loops, so that there is time to try the keys.
    let on_screen = !common.quiet && !common.verbose && screen::is_available();
    let session = match Session::start(plan, on_screen) {
        // As a failure, it would have a service manager start us again and again.
        Err(error) if needs_server && error.is::<Taken>() => {
            say!("note: this one ends, since {}", error.root_cause());
            return Ok(());
        }
        session => session?,
    };
    let (status, meters) = (session.status(), session.meters());
    if !status.remembered.is_empty() {
        say!("as last set: {}; `tdc-live set --reset` forgets that", status.remembered.join(", "));
    }
    let routes: Vec<String> = session.statuses().map(|it| route(&it)).collect();
    let (routes, rate, settings) = (routes.join(", and "), status.rate, &status.settings);
    let greeting = format!(
        "cleaning {routes} at {rate} Hz, mu {}, window {}; Ctrl-C stops",
        settings.mu, settings.window
    );
    let (reporter, events) = crossbeam_channel::unbounded();
    session.events().for_each(|event| drop(reporter.send(event)));
    // The session has a thread of its own, so that a terminal that is held up cannot hold up a mute.
    let (status, endings) = thread::scope(|scope| {
        let builder = thread::Builder::new().name("session".into());
        let owner = builder.spawn_scoped(scope, || session.run(clients, reporter));
        let owner =
            owner.context("cannot start a thread; raise the limit on memory or processes")?;
        let quitter = line.clone().quitter();
        if !(on_screen && screen::show(line, status, &meters, &events)) {
            events.try_iter().for_each(|event| say!("{}", describe(&event)));
            say!("{greeting}");
            events.iter().for_each(|event| say!("{}", describe(&event)));
        }
        drop(quitter);
        anyhow::Ok(owner.join().unwrap_or_else(|bug| panic::resume_unwind(bug)))
    })?;
    events.try_iter().for_each(|event| say!("{}", describe(&event)));
    summarise(&status, &meters, endings)
}

/// Returns false if the user gave up first.
fn await_server(clients: &mut Clients) -> bool {
    if !devices::can_add_microphone() {
        say!("no sound server is running; waiting for one");
        clients.announce(control::Event::AwaitsServer);
    }
    while !devices::can_add_microphone() {
        if !clients.put_off(GLANCE) {
            return false;
        }
    }
    true
}

fn summarise(status: &Status, meters: &Meters, endings: Vec<Ending>) -> Result<()> {
    let removed =
        meters.noise_removed_db().map_or("not measured".into(), |db| format!("{db:.1} dB"));
    let delay = match (meters.delay.get(), status.readings.delay_ms) {
        (0.0, ms) => format!("{ms:.0} ms in the filter"),
        (_, ms) => format!("about {ms:.0} ms"),
    };
    let seconds = meters.frames.load(Relaxed) as f64 / f64::from(status.rate);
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
