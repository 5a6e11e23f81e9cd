//! Cleans the recordings that the window is given, one after another, by `tdc-live clean --json`.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Sender, unbounded};
use serde_json::Value;
use tdc_system::spawn;

use crate::link::Link;
use crate::picture::{Job, Progress};
use crate::program;

#[derive(Clone)]
pub struct Files {
    link: Link,
    /// Places among the picture's jobs, which only grow.
    queue: Sender<usize>,
}

impl Files {
    pub fn start(link: Link) -> Result<Self> {
        let ((queue, places), own) = (unbounded::<usize>(), link.clone());
        spawn("files", move || {
            for place in places {
                let end = clean(&own, place)
                    .unwrap_or_else(|error| Progress::Failed(format!("{error:#}")));
                advance(&own, place, end);
            }
        })?;
        Ok(Self { link, queue })
    }

    pub fn add(&self, input: PathBuf, preset: Option<&'static str>) {
        self.link.change(|picture| {
            let _ = self.queue.send(picture.jobs.len());
            picture.jobs.push(Job { input, preset, progress: Progress::Waiting });
        });
    }

    /// The dialog has a thread of its own, so that the window goes on.
    pub fn pick(&self, preset: Option<&'static str>) {
        let this = self.clone();
        let _ = spawn("picker", move || {
            let chosen = rfd::FileDialog::new().set_title("Recordings to clean").pick_files();
            chosen.into_iter().flatten().for_each(|input| this.add(input, preset));
        });
    }

    pub fn cancel(&self, place: usize) {
        advance(&self.link, place, Progress::Cancelled);
    }
}

/// Returns false if the job has been cancelled.
fn advance(link: &Link, place: usize, progress: Progress) -> bool {
    let mut goes_on = false;
    link.change(|picture| {
        let now = &mut picture.jobs[place].progress;
        goes_on = now.is_open();
        // A cancel that came too late must not hide the file.
        if goes_on || matches!(progress, Progress::Done { .. }) {
            *now = progress;
        }
    });
    goes_on
}

fn clean(link: &Link, place: usize) -> Result<Progress> {
    let Job { input, preset, .. } = link.picture().jobs.swap_remove(place);
    if !advance(link, place, Progress::Cleaning(0.0)) {
        return Ok(Progress::Cancelled);
    }
    let (output, mut command) = (beside(&input, preset), program::command());
    command.args(["clean", "--json", "--progress"]);
    command
        .args(preset.iter().flat_map(|name| ["--preset", name]))
        .arg("--")
        .args([&input, &output]);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().context(program::MISSING)?;
    let (mut report, lines) = (Value::Null, child.stdout.take().map(BufReader::new));
    for line in lines.into_iter().flat_map(BufRead::lines).map_while(Result::ok) {
        let line: Value = serde_json::from_str(&line).unwrap_or_default();
        match line["progress"].as_f64() {
            Some(share) if !advance(link, place, Progress::Cleaning(share as f32)) => {
                drop(child.kill())
            }
            Some(_) => {}
            None => report = line,
        }
    }
    if !child.wait()?.success() {
        return Err(anyhow!(report["error"].as_str().unwrap_or("tdc-live has stopped").to_owned()));
    }
    let [warnings, notes] =
        ["warnings", "notes"].map(|kind| serde_json::from_value(report[kind].take()));
    Ok(Progress::Done { output, warnings: warnings?, notes: notes? })
}

/// A free name, such as `talk.clean.wav`. A video keeps its picture, and no sound is encoded with loss twice.
fn beside(input: &Path, preset: Option<&str>) -> PathBuf {
    let own = input.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let ending = match &*own {
        _ if preset == Some("transcribe") => "wav",
        "flac" | "mp4" | "mov" | "mkv" | "webm" => &own,
        "m4v" | "3gp" => "mp4",
        "avi" | "flv" | "m2ts" | "mpg" | "mts" | "wmv" => "mkv",
        _ => "wav",
    };
    let numbers = std::iter::once(String::new()).chain((2..).map(|number| format!("-{number}")));
    let mut names = numbers.map(|number| input.with_extension(format!("clean{number}.{ending}")));
    names.find(|name| !name.exists()).unwrap_or_default()
}
