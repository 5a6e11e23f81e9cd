//! The command line: arguments and config in, one file for each command.

/// A line on standard error. If nobody is there to read it, the work goes on all the same.
macro_rules! say {
    ($($words:tt)*) => {{
        use std::io::Write as _;
        let _ = writeln!(std::io::stderr(), $($words)*);
    }};
}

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
mod recipe;
mod remote;
mod screen;
mod series;
mod service;
mod text;
mod values;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::FromArgMatches;
use clap::error::ContextKind;

use arguments::{Arguments, Command};
use options::Layer;
use tdc_system as system;

pub fn run() -> ExitCode {
    system::survive_quota();
    let matches = arguments::program().try_get_matches_from(system::arguments());
    let arguments = match matches.and_then(|matches| Arguments::from_arg_matches(&matches)) {
        Ok(arguments) => arguments,
        Err(error) => match meant_to_clean(&error) {
            Some(advice) => arguments::program().error(error.kind(), advice).exit(),
            None => error.exit(),
        },
    };
    if arguments.common.verbose {
        env_logger::Builder::new().filter_module("tdc", log::LevelFilter::Debug).init();
        log::info!(
            "tdc-live {} on {} {}",
            env!("CARGO_PKG_VERSION"),
            std::env::consts::OS,
            std::env::consts::ARCH
        );
    }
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
    let Arguments { command, filter, live, devices, echo, common } = arguments;
    let Some(command) = command else {
        return listen::run(Layer { filter, devices, echo }, live, common);
    };
    ensure!(
        (live, echo) == Default::default()
            && (devices == Default::default() || matches!(command, Command::Check(_))),
        "the flags for live use, such as --record and --demo, do not go with a command; leave them out"
    );
    ensure!(
        matches!(command, Command::Clean(_) | Command::Check(_)) || filter == Default::default(),
        "flags such as --mu go after the command that they are for"
    );
    let mut text = Vec::new();
    match command {
        Command::Clean(clean) => return clean::run(filter, *clean, common),
        Command::Check(check) => {
            check::run(Layer { filter, devices, ..Layer::default() }, *check, common, &mut text)?
        }
        Command::Series(series) => return series::run(series, common),
        Command::Status { json, pid } => remote::status(json, pid, &mut text)?,
        Command::Set(set) => remote::set(set, &mut text)?,
        Command::Service { action } => return service::run(action, common),
        Command::Devices => devices::list(&mut text)?,
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut arguments::program(), "tdc-live", &mut text)
        }
        Command::Man => manual(&mut text)?,
    }
    Ok(io::stdout().write_all(&text)?)
}

/// One page, with a section for each command that takes arguments of its own.
fn manual(page: &mut Vec<u8>) -> io::Result<()> {
    let mut program = arguments::program().disable_help_subcommand(true);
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
