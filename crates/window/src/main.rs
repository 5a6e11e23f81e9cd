//! A window and a tray icon for tdc-live.
//!
//! It is only a client of the control socket, so the sound goes on if it closes or crashes. `agent`
//! keeps a `Picture` of what runs, which `view` and `tray` draw, and carries out their orders.

#![windows_subsystem = "windows"]

mod agent;
mod icon;
mod instance;
mod link;
mod login;
mod picture;
mod program;
mod theme;
mod tray;
mod view;
mod window;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use agent::Agent;
use link::{Link, Order};
use theme::Theme;
use window::{Call, Window};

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
    let outcome = run(Arguments::parse());
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(Arguments { hidden, theme }: Arguments) -> Result<()> {
    let (window, calls) = Window::new();
    let Some(_only) = instance::claim(!hidden, window.clone())? else { return Ok(()) };
    let ((link, orders), (changed, pictures)) =
        (Link::new(window.clone()), crossbeam_channel::bounded(1));
    link.order(Order::Start);
    let own = link.clone();
    tdc_system::spawn("agent", move || Agent::run(own, &orders, changed))?;
    // At login the tray may come later than we do.
    let has_tray = tray::start(link.clone(), window.clone(), pictures, hidden);
    if !hidden {
        window.show();
    }
    while calls.recv() == Ok(Call::Show) {
        window.run(theme, view::View::new(link.clone()))?;
        link.watch(false);
        if !has_tray {
            break;
        }
    }
    Ok(())
}
