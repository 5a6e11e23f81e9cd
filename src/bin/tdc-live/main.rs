//! The `tdc-live` program. Each module uses only the crates and those listed above it.

mod engine;

mod commands;

use std::process::ExitCode;

fn main() -> ExitCode {
    commands::run()
}
