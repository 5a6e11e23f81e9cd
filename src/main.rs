//! The `tdc-live` program. Each module uses only the library and those after it.

mod cli;

mod live;

mod media;

use std::process::ExitCode;

fn main() -> ExitCode {
    cli::run()
}
