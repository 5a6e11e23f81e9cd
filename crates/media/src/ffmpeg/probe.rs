//! Asks ffmpeg what a file holds, and how old it is itself.

use std::path::Path;

use anyhow::Result;

use super::listing::Contents;
use super::process::{self, Process};

pub fn contents(path: &Path) -> Result<Contents> {
    let list = |log_level: &str| {
        let mut command = process::command(log_level);
        let mut run = Process::start(command.args(process::input(Some(path))).args([
            "-f",
            "ffmetadata",
            "pipe:1",
        ]))?;
        let tags = run.child.stdout.take().map(process::text).unwrap_or_default();
        anyhow::Ok((tags, run.finish()?))
    };
    // With less said, the first thing said is the cause.
    let (tags, log) = list("info").or_else(|error| list("error").and(Err(error)))?;
    // The file's name is part of the log, and may hold anything.
    let log = log.replace(&*process::address(path).to_string_lossy(), "");
    Ok(Contents::parse(&log, &tags))
}

/// Before version 6, its Matroska files have Opus early by the encoder's lead-in.
pub fn writes_opus_early() -> Result<bool> {
    let mut run = Process::start(process::command("error").arg("-version"))?;
    let text = run.child.stdout.take().map(process::text).unwrap_or_default();
    let library = text.lines().find_map(|line| line.strip_prefix("libavformat")?.split('.').next());
    Ok(library.and_then(|major| major.trim().parse::<u32>().ok()).is_some_and(|major| major < 60))
}

/// Some builds lack an encoder that is a library of its own.
pub fn has_encoder(name: &str) -> Result<bool> {
    let mut run = Process::start(process::command("error").arg("-encoders"))?;
    let text = run.child.stdout.take().map(process::text).unwrap_or_default();
    Ok(text.lines().any(|line| line.split_whitespace().nth(1) == Some(name)))
}
