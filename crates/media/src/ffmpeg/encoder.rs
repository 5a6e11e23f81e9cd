//! Cleaned sound through ffmpeg: into a file of its own, or back beside its picture.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, anyhow, ensure};

use super::codecs::{self, container};
use super::decoding::{Decoding, Wanted};
use super::muxing::Muxing;
use super::probe;
use super::process::{self, Process};
use crate::destination::Draft;
use crate::format::{Encoding, Format};
use crate::source::{About, Source};
use crate::tags::Tags;
use crate::target::{Remark, Target};
use crate::wav::WavEncoder;

/// In seconds, as libopus has it.
const OPUS_LEAD_IN: &str = "0.0065";
/// In seconds, by which a resampler may shorten the sound.
const LENGTH_SLACK: f64 = 0.01;

pub struct Encoder {
    process: Process,
    wav: WavEncoder,
    bytes: Vec<u8>,
    /// Where the output can be read, and which of its sound tracks is ours.
    output: PathBuf,
    track: usize,
    format: Format,
    samples: u64,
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
        let (mut command, kind, mut remarks) = (process::ffmpeg(), target.kind, Vec::new());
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
        if kind.is_video() && contents.as_ref().is_some_and(|it| it.is_broadcast()) {
            process::use_every_stream(&mut command, 1);
        }
        let process = Process::start(command.stdin(Stdio::piped()).stdout(output))?;
        let format = Format { encoding: Encoding::F32, ..about.format };
        let wav = WavEncoder::new(format, &Tags::default(), None);
        let output = draft.readable_path();
        let mut this =
            Self { process, bytes: wav.header(None), wav, output, track, format, samples: 0 };
        this.send()?;
        Ok((this, remarks, track))
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.samples += samples.len() as u64;
        self.wav.encode(samples, &mut self.bytes);
        self.send()
    }

    pub fn finish(mut self) -> Result<()> {
        // Version 5 exits with 0 when it cannot write the file's end. Other complaints are harmless.
        if let Some(complaint) = self.process.finish()? {
            ensure!(self.is_whole().unwrap_or(false), "ffmpeg failed: {complaint}");
        }
        Ok(())
    }

    /// Whether the output gives its length, which is written last, and holds all that was sent.
    fn is_whole(&self) -> Result<bool> {
        let seconds = |samples: u64, format: Format| {
            samples as f64 / format.channels as f64 / f64::from(format.rate)
        };
        let mut output =
            Decoding::of_file(&self.output, Wanted { track: Some(self.track), in_step: false })?;
        let (mut samples, mut count) = (Vec::new(), 0);
        while output.read(&mut samples)? {
            count += samples.drain(..).count() as u64;
        }
        let missing = seconds(self.samples, self.format) - seconds(count, output.about().format);
        Ok(missing < LENGTH_SLACK && probe::contents(&self.output)?.seconds().is_some())
    }

    fn send(&mut self) -> Result<()> {
        let feed = self.process.child.stdin.as_mut().context("ffmpeg has ended")?;
        feed.write_all(&self.bytes)
            .or_else(|_| self.process.finish().and(Err(anyhow!("ffmpeg ended early"))))
    }
}
