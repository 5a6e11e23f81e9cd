//! The `tdc-live` program. Each module uses only the crates and those listed above it.

#[macro_use]
mod printable;

mod drawing;

mod config;

mod engine;

mod words;

mod session;

mod screen;

mod commands;

use std::process::ExitCode;

fn main() -> ExitCode {
    commands::run()
}
