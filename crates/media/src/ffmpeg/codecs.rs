//! Which codec each container gets, and how to keep every channel through it.

use std::process::Command;

use anyhow::{Result, bail};

use super::listing::Stream;
use super::probe;
use crate::format::Format;
use crate::kind::Kind;
use crate::target::Remark;

/// WAV's masks of the layouts that Vorbis and Opus know, and ffmpeg's names for them.
const XIPH_LAYOUTS: [(&[u32], &str); 6] = [
    (&[0x7], "3.0"),
    (&[0x33, 0x603], "quad"),
    (&[0x37, 0x607], "5.0"),
    (&[0x3F, 0x60F], "5.1"),
    (&[0x70F], "6.1"),
    (&[0x63F], "7.1"),
];
/// The same for AAC without an element of its own for the layout, which many players lack.
const AAC_LAYOUTS: [(&[u32], &str); 5] = [
    (&[0x7], "3.0"),
    (&[0x107], "4.0"),
    (&[0x37, 0x607], "5.0"),
    (&[0x3F, 0x60F], "5.1"),
    (&[0x63F], "7.1"),
];
const LFE: u32 = 0x8;

pub fn container(kind: Kind) -> &'static str {
    match kind {
        Kind::M4a | Kind::M4b => "ipod",
        Kind::Mkv => "matroska",
        other => other.extension(),
    }
}

/// The `old` codec where the container takes it, and else the container's usual one.
pub fn choose<'a>(
    old: Option<&'a Stream>,
    kind: Kind,
    remarks: &mut Vec<Remark>,
) -> Result<&'a str> {
    let codec = match (old.map_or("", |it| &it.codec_name), kind) {
        (_, Kind::Mp3) => "libmp3lame",
        (_, Kind::Ogg) | ("vorbis", Kind::Webm | Kind::Mkv) => "libvorbis",
        (_, Kind::Opus | Kind::Webm) | ("opus", Kind::Mkv) => "libopus",
        (own @ "flac", Kind::Mkv) | (own @ ("alac" | "ac3" | "eac3"), _) => own,
        (plain, Kind::Mkv | Kind::Mov)
            if plain.starts_with("pcm_") && old.is_some_and(Stream::is_lossless) =>
        {
            plain
        }
        _ => "aac",
    };
    if codec == "libvorbis" && !probe::has_library(codec)? {
        remarks.push(Remark::Note("this ffmpeg lacks libvorbis, so the sound is Opus".into()));
        return Ok("libopus");
    }
    Ok(codec)
}

/// Whether another sound track can be copied into the container as it is.
pub fn holds(kind: Kind, codec: &str) -> bool {
    let in_mp4 = ["aac", "ac3", "eac3", "alac", "mp3", "mp2", "dts"].contains(&codec);
    match kind {
        Kind::Webm => ["opus", "vorbis"].contains(&codec),
        Kind::Mp4 => in_mp4 || ["opus", "flac"].contains(&codec),
        Kind::Mov => {
            in_mp4
                || codec.starts_with("amr")
                || (codec.starts_with("pcm_") && codec != "pcm_bluray")
        }
        _ => !["pcm_bluray", "pcm_dvd"].contains(&codec),
    }
}

/// How a subtitle gets into the container: `copy`, or an encoder. `None` if it cannot.
pub fn for_subtitle(kind: Kind, codec: &str) -> Option<&'static str> {
    let is_text = ["subrip", "ass", "ssa", "webvtt", "mov_text", "text"].contains(&codec);
    match (kind, codec) {
        (Kind::Mp4 | Kind::Mov, "mov_text") | (Kind::Webm, "webvtt") => Some("copy"),
        (
            Kind::Mkv,
            "subrip" | "ass" | "ssa" | "webvtt" | "dvd_subtitle" | "dvb_subtitle"
            | "hdmv_pgs_subtitle",
        ) => Some("copy"),
        (Kind::Mkv, _) => is_text.then_some("srt"),
        (Kind::Webm, _) => is_text.then_some("webvtt"),
        _ => is_text.then_some("mov_text"),
    }
}

/// Without a `bitrate`, at one where the codec's own loss is hard to hear.
pub fn encode(
    command: &mut Command,
    stream: &str,
    codec: &str,
    format: Format,
    bitrate: Option<u32>,
) -> Result<Option<Remark>> {
    command.args([&format!("-c:{stream}"), codec]);
    let each = |bits: u32| (bits as usize * format.channels).to_string();
    match (codec, bitrate) {
        (_, Some(bitrate)) => command.args([format!("-b:{stream}"), bitrate.to_string()]),
        ("libmp3lame", _) => command.args([&format!("-q:{stream}"), "2"]),
        ("libvorbis", _) => command.args([&format!("-q:{stream}"), "5"]),
        ("libopus", _) => command.args([format!("-b:{stream}"), each(64_000)]),
        ("aac", _) => command.args([format!("-b:{stream}"), each((3 * format.rate).min(96_000))]),
        _ => command,
    };
    if format.channels > 2 { keep_channels(command, stream, codec, format) } else { Ok(None) }
}

/// Left alone, ffmpeg would mix the channels into a layout that it guesses, or cut one down as an LFE.
fn keep_channels(
    command: &mut Command,
    stream: &str,
    codec: &str,
    format: Format,
) -> Result<Option<Remark>> {
    let Format { channels, speakers, .. } = format;
    let layouts: &[_] = match codec {
        "libopus" | "libvorbis" => &XIPH_LAYOUTS,
        "aac" | "alac" | "ac3" | "eac3" => &AAC_LAYOUTS,
        "libmp3lame" if speakers & LFE != 0 && channels >= 6 => {
            return Ok(Some(Remark::Warning(format!(
                "MP3 holds two channels, so its {channels} were mixed down"
            ))));
        }
        "libmp3lame" => &[],
        _ => return Ok(None),
    };
    let own = layouts
        .iter()
        .find(|(masks, _)| masks.contains(&speakers) && speakers.count_ones() as usize == channels);
    let plain = layouts
        .iter()
        .find(|(masks, _)| masks[0].count_ones() as usize == channels && masks[0] & LFE == 0);
    let order: Vec<String> = (0..channels).map(|channel| channel.to_string()).collect();
    match own.or(plain) {
        Some((_, name)) => command
            .args([format!("-filter:{stream}"), format!("channelmap={}:{name}", order.join("|"))]),
        None if codec == "libopus" => command.args([&format!("-mapping_family:{stream}"), "255"]),
        None => bail!(
            "its codec cannot hold these {channels} channels as they are; write .flac, .wav or .opus"
        ),
    };
    Ok(None)
}
