//! A window and a tray icon for tdc-live.
//!
//! It is only a client of the control socket, so the sound goes on if it closes or crashes. `agent`
//! keeps a `Picture` of what runs, which `view` and `tray` draw, and carries out their orders. `files`
//! does the same for recordings.

#![windows_subsystem = "windows"]

mod agent;
mod files;
mod icon;
mod instance;
mod link;
mod login;
mod notice;
mod picture;
mod program;
mod theme;
mod tray;
mod view;
mod window;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Parser;

use agent::Agent;
use files::Files;
use link::{Link, Order};
use theme::Theme;
use window::{Call, Window};

/// With no window and no tray, it looks this often whether its files are done.
const GLANCE: Duration = Duration::from_millis(200);

/// A window and a tray icon for tdc-live. It starts the virtual microphone if none runs.
#[derive(Parser)]
#[command(name = "tdc-live-window", version)]
struct Arguments {
    /// Show only the tray icon, as at login
    #[arg(long)]
    hidden: bool,
    /// In place of the desktop's own
    #[arg(long)]
    theme: Option<Theme>,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            complain(&error);
            ExitCode::FAILURE
        }
    }
}

/// Whoever starts it from a launcher has no terminal.
fn complain(error: &anyhow::Error) {
    eprintln!("error: {error:#}");
    rfd::MessageDialog::new()
        .set_level(rfd::MessageLevel::Error)
        .set_title("tdc-live")
        .set_description(picture::sentence(&format!("{error:#}")))
        .show();
}

fn run(Arguments { hidden, theme }: Arguments) -> Result<()> {
    let (window, calls) = Window::new();
    let Some(_only) = instance::claim(!hidden, window.clone())? else { return Ok(()) };
    let ((link, orders), (changed, pictures)) =
        (Link::new(window.clone()), crossbeam_channel::bounded(1));
    let (own, files) = (link.clone(), Files::start(link.clone())?);
    tdc_system::spawn("agent", move || Agent::run(own, &orders, changed))?;
    // At login the tray may come later than we do.
    let has_tray = tray::start(link.clone(), window.clone(), pictures, hidden);
    if hidden {
        link.order(Order::Start)
    } else {
        window.show()
    }
    let mut has_started = hidden;
    loop {
        match calls.recv_timeout(GLANCE) {
            Ok(Call::Show) => {}
            Err(_) if has_tray || link.picture().is_cleaning_files() => continue,
            _ => return Ok(()),
        }
        // A window that cannot open must leave no microphone behind.
        let open = || {
            if !std::mem::replace(&mut has_started, true) {
                link.order(Order::Start);
            }
            view::View::new(link.clone(), files.clone())
        };
        match window.run(theme, open) {
            Err(error) if has_tray && has_started => complain(&error),
            outcome => outcome?,
        }
        link.close();
    }
}
