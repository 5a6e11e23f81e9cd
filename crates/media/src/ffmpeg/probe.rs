//! Asks ffprobe what a file holds, and how ffmpeg was built.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::listing::Contents;
use super::process;

/// EINVAL, which is its answer to a format that it was told not to open.
const NOT_ALLOWED: i64 = -22;

pub fn contents(path: &Path) -> Result<Contents> {
    let sections = ["-show_error", "-show_format", "-show_streams", "-show_chapters"];
    let contents: Contents =
        ask(sections.map(Into::into).into_iter().chain(process::input(Some(path))))?;
    match &contents.error {
        Some(error) if error.code == NOT_ALLOWED => {
            bail!("ffmpeg takes it for a playlist, a picture or the like, and no sound file")
        }
        Some(error) => bail!("ffmpeg cannot open it ({})", error.string),
        None => Ok(contents),
    }
}

/// Before version 6, its Matroska files have Opus early by the encoder's lead-in.
pub fn writes_opus_early() -> Result<bool> {
    is_older_than([60, 0])
}

/// Before version 6.1, they have no place for a picture's turn.
pub fn loses_turns() -> Result<bool> {
    is_older_than([60, 16])
}

/// By the version of libavformat.
fn is_older_than(version: [u64; 2]) -> Result<bool> {
    let answer: Value = ask(["-show_library_versions"])?;
    let mut libraries = answer["library_versions"].as_array().into_iter().flatten();
    let own = libraries.find(|it| it["name"] == "libavformat");
    Ok(own.is_some_and(|it| ["major", "minor"].map(|part| it[part].as_u64()) < version.map(Some)))
}

/// Some builds lack an encoder that is a library of its own.
pub fn has_library(name: &str) -> Result<bool> {
    let answer: Value = ask(["-show_program_version"])?;
    let flags = answer["program_version"]["configuration"].as_str().unwrap_or_default();
    Ok(flags.split_whitespace().any(|flag| flag.strip_prefix("--enable-") == Some(name)))
}

fn ask<T: DeserializeOwned>(arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Result<T> {
    let mut command = process::command("ffprobe");
    command.args(["-of", "json"]).args(arguments);
    log::debug!("{command:?}");
    let output = command.output().context("cannot start ffprobe")?;
    serde_json::from_slice(&output.stdout)
        .with_context(|| format!("ffprobe gave no answer ({})", output.status))
}
