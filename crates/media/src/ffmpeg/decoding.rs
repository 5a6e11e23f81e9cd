//! One sound track, as ffmpeg decodes it.

use std::io;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};

use super::probe;
use super::process::{self, Process};
use crate::format::{Encoding, Format};
use crate::input::Stream;
use crate::source::{About, Source, Track};
use crate::wav::WavReader;
use tdc_system::spawn;

/// Fills the time before the sound starts, and any gap of a packet or more. Less is only jitter.
const IN_STEP: &str = "aresample=async=1:min_hard_comp=0.015:first_pts=0";

#[derive(Clone, Copy)]
pub struct Wanted {
    /// From 1.
    pub track: Option<usize>,
    pub in_step: bool,
}

pub struct Decoding {
    process: Process,
    wav: WavReader,
    about: About,
    seconds: Option<f64>,
    frames: u64,
    complaint: Option<String>,
}

impl Decoding {
    pub fn of_file(path: &Path, wanted: Wanted) -> Result<Self> {
        let contents = probe::contents(path)?;
        let track = Track::choose(wanted.track, contents.sound().len())?;
        let mut this = Self::start(
            Some(path),
            None,
            track,
            wanted,
            wanted.in_step && contents.is_broadcast(),
        )?;
        let stream = contents.sound()[track.index];
        this.about.format.encoding = stream.encoding();
        (this.about.tags, this.seconds) = (contents.tags(stream), contents.seconds());
        Ok(this)
    }

    pub fn of_pipe(pipe: Stream, wanted: Wanted) -> Result<Self> {
        Self::start(
            None,
            Some(pipe),
            Track::choose(wanted.track, wanted.track.unwrap_or(1))?,
            wanted,
            false,
        )
    }

    fn start(
        path: Option<&Path>,
        pipe: Option<Stream>,
        track: Track,
        wanted: Wanted,
        uses_every_stream: bool,
    ) -> Result<Self> {
        let mut command = process::ffmpeg();
        command.args(process::input(path)).args(["-map", &format!("0:a:{}", track.index)]);
        if wanted.in_step {
            command.args(["-af", IN_STEP]);
        }
        if pipe.is_some() {
            command.stdin(Stdio::piped());
        }
        command.args(["-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
        if uses_every_stream {
            process::use_every_stream(&mut command, 0);
        }
        let mut process = Process::start(&mut command)?;
        if let Some((mut pipe, mut feed)) = pipe.zip(process.child.stdin.take()) {
            spawn("feeder", move || io::copy(&mut pipe, &mut feed))?;
        }
        let output = process.child.stdout.take().context("ffmpeg has no output")?;
        let wav =
            WavReader::of_pipe(output, None).or_else(|error| process.finish().and(Err(error)))?;
        let format = Format { encoding: Encoding::I16, ..wav.about().format };
        Ok(Self {
            about: About { format, track, frames: None, ..wav.about().clone() },
            process,
            wav,
            seconds: None,
            frames: 0,
            complaint: None,
        })
    }
}

impl Source for Decoding {
    fn about(&self) -> &About {
        &self.about
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        if !self.wav.read(samples)? {
            self.complaint = self.complaint.take().or(self.process.finish()?);
            return Ok(false);
        }
        self.frames += (samples.len() / self.about.format.channels) as u64;
        Ok(true)
    }

    fn warning(&self) -> Option<String> {
        self.complaint.as_ref().map(|it| format!("some of it may be missing; ffmpeg said: {it}"))
    }

    fn progress(&self) -> Option<f64> {
        Some(
            self.seconds
                .map_or(0.0, |all| self.frames as f64 / f64::from(self.about.format.rate) / all),
        )
    }
}
