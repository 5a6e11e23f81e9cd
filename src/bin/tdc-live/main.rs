//! The `tdc-live` program. Each module uses only the library and those listed above it.

mod system;

mod media;

mod devices;

mod engine;

mod control;

mod commands;

use std::process::ExitCode;

fn main() -> ExitCode {
    commands::run()
}
