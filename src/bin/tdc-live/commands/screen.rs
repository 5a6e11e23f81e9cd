//! The live screen: it owns the terminal while it shows, and gives it back however it ends.

mod chart;
mod state;
mod view;

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{env, panic, thread};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyEvent};
use ratatui::crossterm::{cursor, execute, terminal};

use super::overview::Overview;
use state::State;
use tdc_system as system;

/// Ten frames a second read as motion, and cost little.
const FRAME: Duration = Duration::from_millis(100);
const SLEEPY_FRAME: Duration = Duration::from_secs(1);

pub fn is_available() -> bool {
    !system::is_in_background()
        && io::stdin().is_terminal()
        && io::stdout().is_terminal()
        && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Shows it until the user quits or `is_over`. Returns false if the terminal failed before that.
pub fn show(
    overviews: &[Overview],
    messages: impl Fn() -> Vec<String>,
    is_over: impl Fn() -> bool,
) -> bool {
    let overview = &overviews[0];
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        restore();
        usual(info);
    }));
    let mut state =
        State::new(overviews, env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()));
    overview.meters.watched.store(true, Relaxed);
    let outcome = run(messages, &mut state, is_over);
    overview.meters.watched.store(false, Relaxed);
    restore();
    // The screen's own copy of these has gone with it.
    state.messages.iter().for_each(|line| say!("{line}"));
    outcome.is_ok()
}

fn run(
    messages: impl Fn() -> Vec<String>,
    state: &mut State,
    is_over: impl Fn() -> bool,
) -> io::Result<()> {
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), terminal::EnterAlternateScreen)?;
    // Its own clean-up would panic if the terminal has gone; `restore` does that work.
    let mut terminal =
        std::mem::ManuallyDrop::new(Terminal::new(CrosstermBackend::new(io::stdout()))?);
    let (keys, started) = (keys()?, Instant::now());
    while !is_over() {
        state.messages.extend(messages());
        state.observe(started.elapsed().as_secs_f64());
        terminal.draw(|frame| view::draw(frame, state, &state.overview.meters))?;
        match keys.recv_timeout(if state.is_asleep { SLEEPY_FRAME } else { FRAME }) {
            Ok(key) if !state.press(key) => break,
            Ok(_) | Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
    Ok(())
}

/// On a thread of their own, because reading from a terminal that has closed may never return.
fn keys() -> io::Result<Receiver<KeyEvent>> {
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
