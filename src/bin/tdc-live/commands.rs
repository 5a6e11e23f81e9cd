//! The command line: arguments and config in, one file for each command.

/// A line on standard error. If nobody is there to read it, the work goes on all the same.
macro_rules! say {
    ($($words:tt)*) => {{
        use std::io::Write as _;
        let line = format!($($words)*);
        let _ = writeln!(std::io::stderr(), "{}", $crate::commands::printable::lines(&line));
    }};
}

mod answer;
mod arguments;
mod check;
mod clean;
mod config;
mod demo;
mod devices;
mod drawing;
mod events;
mod listen;
mod options;
mod overview;
#[allow(dead_code)]
mod printable;
mod recipe;
mod remembered;
mod remote;
mod screen;
mod series;
mod service;
mod steering;
mod values;
mod wiring;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::error::ContextKind;
use clap::{CommandFactory, Parser};

use arguments::{Action, Arguments, Command, Common, Listen, Service};
use options::Layer;
use tdc_system as system;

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
        let Listen { live, filter, devices, echo, common } = arguments.listen;
        start_log(common.verbose);
        return listen::run(Layer { filter, devices, echo }, live, common);
    };
    let mut text = Vec::new();
    match command {
        Command::Clean { clean, common } => {
            start_log(common.verbose);
            return clean::run(*clean, common);
        }
        Command::Check { check, config, verbose } => {
            start_log(verbose);
            let (filter, devices) = (check.filter.clone(), check.devices.clone());
            let flags = Layer { filter, devices, ..Layer::default() };
            check::run(flags, *check, Common { config, verbose, ..Common::default() }, &mut text)?
        }
        Command::Series { series, config, force } => {
            return series::run(series, Common { config, force, ..Common::default() });
        }
        Command::Status { json, pid } => remote::status(json, pid, &mut text)?,
        Command::Set(set) => remote::set(set, &mut text)?,
        Command::Service { action } => {
            let (action, config, force) = match action {
                Action::Install { virtual_mic, virtual_speaker, config, force } => {
                    (Service::Install { virtual_mic, virtual_speaker }, config, force)
                }
                Action::Uninstall { force } => (Service::Uninstall, None, force),
            };
            return service::run(action, Common { config, force, ..Common::default() });
        }
        Command::Devices => devices::list(&mut text)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut Arguments::command(), "tdc-live", &mut text)
        }
        Command::Man => manual(&mut text)?,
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

/// One page, with a section for each command that takes arguments of its own.
fn manual(page: &mut Vec<u8>) -> io::Result<()> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let top = clap_mangen::Man::new(program.clone());
    top.render_title(page)?;
    top.render_name_section(page)?;
    top.render_synopsis_section(page)?;
    top.render_description_section(page)?;
    top.render_options_section(page)?;
    top.render_extra_section(page)?;
    for command in program.get_subcommands() {
        let (part, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        if command.get_after_help().is_some() {
            part.render_options_section(&mut text)?;
            part.render_extra_section(&mut text)?;
        }
        writeln!(page, ".SH \"COMMAND: {}\"", command.get_name())?;
        page.extend(String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS ").bytes());
    }
    *page = String::from_utf8_lossy(page).replace(" EXTRA\n", " USAGE\n").into_bytes();
    Ok(())
}

/// The reader of our output has had enough, as `head` does.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
