//! Cleaned sound through ffmpeg: into a file of its own, or back beside its picture.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result, anyhow};

use super::codecs::{self, container};
use super::muxing::Muxing;
use super::probe;
use super::process::{self, Process};
use crate::destination::Draft;
use crate::format::{Encoding, Format};
use crate::source::About;
use crate::tags::Tags;
use crate::target::{Remark, Target};
use crate::wav::WavEncoder;

/// In seconds, as libopus has it.
const OPUS_LEAD_IN: &str = "0.0065";

pub struct Encoder {
    process: Process,
    wav: WavEncoder,
    bytes: Vec<u8>,
}

impl Encoder {
    /// `original` is the input, if that is a file. Also returns remarks on what was changed or left
    /// out, and which of the output's sound tracks is ours, from 1.
    pub fn start(
        draft: &Draft,
        target: Target,
        about: &About,
        original: Option<&Path>,
    ) -> Result<(Self, Vec<Remark>, usize)> {
        let (mut command, kind, mut remarks) = (process::command("error"), target.kind, Vec::new());
        let contents = match original.map(probe::contents) {
            Some(Err(error)) if kind.is_video() => return Err(error),
            listed => listed.and_then(Result::ok),
        };
        let old = contents.as_ref().and_then(|it| it.sound().get(about.track.index).copied());
        let codec = codecs::choose(old.filter(|_| kind.is_video()), kind, &mut remarks)?;
        if kind.is_video() && codec == "libopus" && probe::writes_opus_early()? {
            command.args(["-itsoffset", OPUS_LEAD_IN]);
        }
        // Left to itself, it would listen to seconds of our samples for a codec hidden in them.
        command.args([
            "-protocol_whitelist",
            "pipe",
            "-f",
            "wav",
            "-ignore_length",
            "1",
            "-c:a",
            "pcm_f32le",
            "-i",
            "pipe:0",
        ]);
        let mut muxing = Muxing { command: &mut command, target, about, codec, remarks };
        let track = match original.zip(contents.as_ref()) {
            Some((original, contents)) if kind.is_video() => {
                muxing.beside_picture(original, contents)?
            }
            original => muxing.alone(original).map(|()| 1)?,
        };
        let (remarks, (output, path)) = (muxing.remarks, draft.for_child()?);
        command.args(["-f", container(kind), "-y"]).arg(process::address(path));
        if kind.is_video() && contents.as_ref().is_some_and(|it| it.is_broadcast) {
            process::use_every_stream(&mut command, 1);
        }
        let process = Process::start(command.stdin(Stdio::piped()).stdout(output))?;
        let format = Format { encoding: Encoding::F32, ..about.format };
        let wav = WavEncoder::new(format, &Tags::default(), None);
        let mut this = Self { process, bytes: wav.header(None), wav };
        this.send()?;
        Ok((this, remarks, track))
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.wav.encode(samples, &mut self.bytes);
        self.send()
    }

    pub fn finish(mut self) -> Result<()> {
        // Some versions report a failure to write the file's end, and still exit with 0.
        let log = self.process.finish()?;
        let failure = log
            .lines()
            .find(|line| line.contains("Error writing") || line.contains("Error closing"));
        failure.map_or(Ok(()), |line| Err(anyhow!("ffmpeg failed: {line}")))
    }

    fn send(&mut self) -> Result<()> {
        let feed = self.process.child.stdin.as_mut().context("ffmpeg has ended")?;
        feed.write_all(&self.bytes)
            .or_else(|_| self.process.finish().and(Err(anyhow!("ffmpeg ended early"))))
    }
}
