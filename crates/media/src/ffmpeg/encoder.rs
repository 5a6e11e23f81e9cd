//! Cleaned sound through ffmpeg: into a file of its own, or back beside its picture.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, anyhow};

use super::listing::{Contents, Stream};
use super::probe;
use super::process::{self, Process};
use crate::destination::Draft;
use crate::format::{Encoding, Format};
use crate::kind::Kind;
use crate::source::About;
use crate::tags::Tags;
use crate::wav::WavEncoder;

/// Windows allows a command 32,767 letters.
const MOST_TAG_BYTES: usize = 24_000;
/// In seconds, as libopus has it.
const OPUS_LEAD_IN: &str = "0.0065";

pub struct Encoder {
    process: Process,
    wav: WavEncoder,
    bytes: Vec<u8>,
}

impl Encoder {
    /// `original` is the input, if that is a file. Also returns notes on what is left out.
    pub fn start(
        draft: &Draft,
        kind: Kind,
        about: &About,
        original: Option<&Path>,
    ) -> Result<(Self, Vec<String>)> {
        let mut command = process::command("error");
        let contents = original.filter(|_| kind.is_video()).map(probe::contents).transpose()?;
        let old = contents.as_ref().and_then(|it| it.sound().get(about.track.index).copied());
        if old.is_some_and(|old| codec_like(old, kind) == "libopus") && probe::writes_opus_early()?
        {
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
        let notes = match original.zip(contents) {
            Some((original, contents)) => {
                beside_picture(&mut command, kind, about, original, &contents)?
            }
            _ => alone(&mut command, kind, about, original),
        };
        let (output, path) = draft.for_child()?;
        command.args(["-f", container(kind), "-y"]).arg(process::address(path));
        let process = Process::start(command.stdin(Stdio::piped()).stdout(output))?;
        let format = Format { encoding: Encoding::F32, ..about.format };
        let wav = WavEncoder::new(format, &Tags::default(), None);
        let mut this = Self { process, bytes: wav.header(None), wav };
        this.send()?;
        Ok((this, notes))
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

fn alone(command: &mut Command, kind: Kind, about: &About, original: Option<&Path>) -> Vec<String> {
    let takes_cover = about.tags.cover.is_some() && matches!(kind, Kind::Mp3 | Kind::M4a);
    let contents = original.filter(|_| takes_cover).and_then(|path| probe::contents(path).ok());
    let is_cover =
        |it: &&Stream| it.mentions("(attached pic)") && ["mjpeg", "png"].contains(&it.codec());
    if let Some(cover) = contents.iter().flat_map(|contents| &contents.streams).find(is_cover) {
        command.args(process::input(original)).args([
            "-map",
            "0:a",
            "-map",
            &format!("1:{}", cover.index),
        ]);
        command.args(["-c:v", "copy", "-disposition:v", "attached_pic"]);
    }
    let codec = match kind {
        Kind::Mp3 => "libmp3lame",
        Kind::Opus => "libopus",
        Kind::Ogg => "libvorbis",
        _ => "aac",
    };
    encode(command, "a", codec, about.format);
    let (mut room, mut notes) = (MOST_TAG_BYTES, Vec::new());
    for (name, value) in about.tags.joined() {
        let tag = format!("{name}={value}");
        match room.checked_sub(tag.len() + 16) {
            Some(left) => (room, _) = (left, command.args(["-metadata", &tag])),
            None => notes.push(format!("its tag \"{name}\" is too long, and was left out")),
        }
    }
    notes
}

/// Every stream in its old place, and all but one copied.
fn beside_picture(
    command: &mut Command,
    kind: Kind,
    about: &About,
    original: &Path,
    contents: &Contents,
) -> Result<Vec<String>> {
    let old = *contents.sound().get(about.track.index).context("its sound track has gone")?;
    command.args(process::input(Some(original)));
    command.args([
        "-c",
        "copy",
        "-map_metadata",
        "1",
        "-map_chapters",
        "1",
        "-max_muxing_queue_size",
        "9999",
    ]);
    let (mut place, mut notes) = (0, Vec::new());
    for stream in &contents.streams {
        let fits = match &*stream.kind {
            "Video" | "Audio" | "Subtitle" => true,
            "Attachment" => kind == Kind::Mkv,
            _ => stream.mentions("gpmd") && matches!(kind, Kind::Mp4 | Kind::Mov),
        };
        if !fits {
            // Time codes and chapters are written afresh from what they said.
            if !stream.mentions("(tmcd") && !stream.mentions("(text") {
                notes.push(format!(
                    "ffmpeg cannot copy its {} stream {}, which was left out",
                    stream.kind.to_lowercase(),
                    stream.index
                ));
            }
            continue;
        }
        let source = format!("1:{}", stream.index);
        command.args(["-map", if stream.index == old.index { "0:a" } else { &source }]);
        command.args([format!("-map_metadata:s:{place}"), format!("1:s:{}", stream.index)]);
        if stream.index == old.index {
            encode(command, &place.to_string(), codec_like(old, kind), about.format);
            let role = if old.mentions("(default)") { "default" } else { "0" };
            command.args([&format!("-disposition:{place}"), role]);
        }
        place += 1;
    }
    // These formats drop a tag that has no code of its own, such as a phone's note of the place.
    if matches!(kind, Kind::Mp4 | Kind::Mov)
        && contents.tags.fields().any(|(name, _)| name.contains('.'))
    {
        command.args(["-movflags", "use_metadata_tags"]);
    }
    Ok(notes)
}

/// The old codec where the container takes it, and else the container's usual one.
fn codec_like(old: &Stream, kind: Kind) -> &str {
    match (old.codec(), kind) {
        ("vorbis", Kind::Webm | Kind::Mkv) => "libvorbis",
        (_, Kind::Webm) | ("opus", Kind::Mkv) => "libopus",
        ("flac", Kind::Mkv) | ("alac" | "ac3" | "eac3", _) => old.codec(),
        (plain, Kind::Mkv | Kind::Mov) if plain.starts_with("pcm_") && old.is_lossless() => plain,
        _ => "aac",
    }
}

/// At rates where the codec's own loss is hard to hear.
fn encode(command: &mut Command, stream: &str, codec: &str, format: Format) {
    command.args([&format!("-c:{stream}"), codec]);
    let each = |bits: u32| (bits as usize * format.channels).to_string();
    match codec {
        "libmp3lame" => command.args([&format!("-q:{stream}"), "2"]),
        "libvorbis" => command.args([&format!("-q:{stream}"), "5"]),
        "libopus" => command.args([format!("-b:{stream}"), each(64_000)]),
        "aac" => command.args([format!("-b:{stream}"), each((3 * format.rate).min(96_000))]),
        _ => command,
    };
    // Opus knows surround speakers only as the back ones.
    if codec == "libopus" && format.channels > 2 {
        command.args([
            &format!("-filter:{stream}"),
            "aformat=channel_layouts=3.0|quad|5.0|5.1|6.1|7.1",
        ]);
    }
}

fn container(kind: Kind) -> &'static str {
    match kind {
        Kind::M4a => "ipod",
        Kind::Mkv => "matroska",
        other => other.extension(),
    }
}
