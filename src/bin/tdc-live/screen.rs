//! The live screen: it owns the terminal while it shows, and gives it back however it ends.

mod chart;
mod keys;
mod state;
mod view;

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{env, panic, thread};

use crossbeam_channel::{Receiver, select};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyEvent};
use ratatui::crossterm::{cursor, execute, terminal};
use tdc_control::{self as control, Request, Status};
use tdc_system as system;

use crate::engine::{self, Meters};
use crate::session::Line;
use crate::words::describe;
use state::State;

/// Ten frames a second read as motion, and cost little.
const FRAME: Duration = Duration::from_millis(100);
const SLEEPY_FRAME: Duration = Duration::from_secs(1);
/// The screen goes on without an answer that takes longer, as while the sound server hangs.
const PATIENCE: Duration = Duration::from_millis(500);

pub fn is_available() -> bool {
    !system::is_in_background()
        && io::stdin().is_terminal()
        && io::stdout().is_terminal()
        && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Shows it until the user quits or the events end. Returns false if the terminal failed before that.
pub fn show(
    line: &Line,
    status: Status,
    meters: &Meters,
    events: &Receiver<engine::Event>,
) -> bool {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        restore();
        usual(info);
    }));
    let mut state =
        State::new(status, meters, env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()));
    meters.watched.store(true, Relaxed);
    let outcome = run(line, &mut state, events);
    meters.watched.store(false, Relaxed);
    restore();
    // The screen's own copy of these has gone with it.
    state.messages.iter().for_each(|line| say!("{line}"));
    outcome.is_ok()
}

fn run(line: &Line, state: &mut State, events: &Receiver<engine::Event>) -> io::Result<()> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), terminal::EnterAlternateScreen)?;
    // Its own clean-up would panic if the terminal has gone; `restore` does that work.
    let mut terminal =
        std::mem::ManuallyDrop::new(Terminal::new(CrosstermBackend::new(io::stdout()))?);
    let (pressed, started) = (read_keys()?, Instant::now());
    loop {
        ask(line, Request::Status, state);
        state.observe(started.elapsed().as_secs_f64());
        terminal.draw(|frame| view::draw(frame, state, state.meters))?;
        let is_asleep = state.status.state == control::State::Asleep;
        select! {
            recv(events) -> event => match event {
                Ok(event) => state.messages.push(describe(&event)),
                Err(_) => return Ok(()),
            },
            recv(pressed) -> key => match keys::press(key.or(Err(io::ErrorKind::UnexpectedEof))?, state) {
                Some(requests) => requests.into_iter().for_each(|it| ask(line, it, state)),
                None => return Ok(()),
            },
            default(if is_asleep { SLEEPY_FRAME } else { FRAME }) => {}
        }
    }
}

fn ask(line: &Line, request: Request, state: &mut State) {
    match line.ask(request, PATIENCE) {
        Some(Ok(status)) => state.status = status,
        Some(Err(refusal)) => state.messages.push(refusal.to_string()),
        None => {}
    }
}

/// On a thread of their own, because reading from a terminal that has closed may never return.
fn read_keys() -> io::Result<Receiver<KeyEvent>> {
    let (sender, keys) = crossbeam_channel::unbounded();
    thread::Builder::new().name("keys".into()).spawn(move || {
        while system::await_terminal() {
            while event::poll(Duration::ZERO)? {
                if matches!(event::read()?, Event::Key(key) if key.is_press() && sender.send(key).is_err()) {
                    return Ok(());
                }
            }
        }
        io::Result::Ok(())
    })?;
    Ok(keys)
}

fn restore() {
    // A terminal that has gone needs no restoring.
    let _ = execute!(io::stdout(), terminal::LeaveAlternateScreen, cursor::Show);
    let _ = terminal::disable_raw_mode();
}
