//! One file or folder for each command.

mod check;
mod clean;
mod devices;
mod listen;
mod man;
mod series;
mod service;
mod set;
mod status;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::error::ContextKind;
use clap::{CommandFactory, Parser};
use tdc_system as system;

use crate::config::arguments::{self, Arguments, Command, Common, Listen};

pub fn run() -> ExitCode {
    system::survive_quota();
    let words = arguments::command_first(system::arguments().collect());
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) => match meant_to_clean(&error) {
            Some(advice) => Arguments::command().error(error.kind(), advice).exit(),
            None => error.exit(),
        },
    };
    // Live, a broken pipe is the sound server's, and a failure like any other.
    let prints = arguments.command.is_some();
    match dispatch(arguments) {
        Err(error) if !(prints && is_closed_pipe(&error)) => {
            say!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Advice for one who gave a file where a command belongs.
fn meant_to_clean(error: &clap::Error) -> Option<String> {
    let word = error.get(ContextKind::InvalidSubcommand)?.to_string();
    let is_in_command = system::arguments().any(|it| it == "service" || it == "help");
    let (path, rest) = (Path::new(&word), system::arguments().skip(1));
    let is_file = word == "-" || path.extension().is_some() || path.exists();
    let rest: Vec<String> = rest.map(|it| it.to_string_lossy().into_owned()).collect();
    let command = if series::is_table(path) { "series" } else { "clean" };
    (is_file && !is_in_command).then(|| {
        format!(
            "'{word}' is not a command; to clean files, run `tdc-live {command} {}`",
            rest.join(" ")
        )
    })
}

fn dispatch(arguments: Arguments) -> Result<()> {
    let Some(command) = arguments.command else {
        let Listen { live, flags, common } = arguments.listen;
        start_log(common.verbose);
        return listen::run(flags.0, live, common);
    };
    let mut text = Vec::new();
    match command {
        Command::Clean { clean, common } => {
            start_log(common.verbose);
            return clean::run(*clean, common);
        }
        Command::Check { check, config, verbose } => {
            start_log(verbose);
            check::run(*check, config.as_deref(), &mut text)?
        }
        Command::Series { series, config, force } => {
            return series::run(series, Common { config, force, ..Common::default() });
        }
        Command::Status { json, pid } => status::run(json, pid, &mut text)?,
        Command::Set(set) => set::run(set, &mut text)?,
        Command::Service { action } => return service::run(action),
        Command::Devices => devices::list(&mut text)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Arguments::command(), "tdc-live", &mut text)
        }
        Command::Man => man::write(&mut text)?,
    }
    Ok(io::stdout().write_all(&text)?)
}

fn start_log(is_verbose: bool) {
    if is_verbose {
        env_logger::Builder::new().filter_module("tdc", log::LevelFilter::Debug).init();
        let (os, arch) = (std::env::consts::OS, std::env::consts::ARCH);
        log::info!("tdc-live {} on {os} {arch}", env!("CARGO_PKG_VERSION"));
    }
}

/// The reader of our output has had enough, as `head` does.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
