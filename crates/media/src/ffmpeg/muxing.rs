//! What goes into the output beside the cleaned sound. Each thing is kept, converted or named as left out.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::codecs;
use super::listing::{Contents, Stream};
use super::{probe, process};
use crate::kind::Kind;
use crate::source::About;
use crate::target::{Remark, Target};

/// Windows allows a command 32,767 letters.
const MOST_TAG_BYTES: usize = 24_000;

/// The cleaned sound is input 0 of the command, and the original becomes input 1.
pub struct Muxing<'a> {
    pub command: &'a mut Command,
    pub target: Target,
    pub about: &'a About,
    pub codec: &'a str,
    pub remarks: Vec<Remark>,
}

impl Muxing<'_> {
    fn note(&mut self, note: String) {
        self.remarks.push(Remark::Note(note));
    }

    fn encode(&mut self, stream: &str) -> Result<()> {
        let remark = codecs::encode(
            self.command,
            stream,
            self.codec,
            self.about.format,
            self.target.bitrate,
        )?;
        self.remarks.extend(remark);
        Ok(())
    }

    pub fn alone(&mut self, original: Option<(&Path, &Contents)>) -> Result<()> {
        let (path, contents) = original.unzip();
        let holds_cover = matches!(self.target.kind, Kind::Mp3 | Kind::M4a | Kind::M4b);
        let cover = contents.and_then(Contents::cover);
        let kept_cover =
            cover.filter(|it| holds_cover && ["mjpeg", "png"].contains(&&*it.codec_name));
        let has_chapters = contents.is_some_and(|it| it.has_chapters());
        if kept_cover.is_some() || has_chapters {
            self.command.args(process::input(path)).args(["-map", "0:a", "-map_chapters", "1"]);
        }
        if let Some(cover) = kept_cover {
            self.command.args([
                "-map",
                &format!("1:{}", cover.index),
                "-c:v",
                "copy",
                "-disposition:v",
                "attached_pic",
            ]);
        } else if cover.is_some() || self.about.tags.cover.is_some() {
            self.note("its cover was left out; .mp3 and .m4a keep a file's JPEG or PNG".into());
        }
        self.encode("a")?;
        let mut room = MOST_TAG_BYTES;
        for (name, value) in self.about.tags.joined() {
            let tag = format!("{name}={value}");
            match room.checked_sub(tag.len() + 16) {
                _ if has_chapters && name.starts_with("chapter") => {}
                Some(left) => (room, _) = (left, self.command.args(["-metadata", &tag])),
                None => self.note(format!("its tag \"{name}\" is too long, and was left out")),
            }
        }
        Ok(())
    }

    /// Every stream in its old place. Returns which of the output's sound tracks is ours, from 1.
    pub fn beside_picture(&mut self, original: &Path, contents: &Contents) -> Result<usize> {
        let old =
            *contents.sound().get(self.about.track.index).context("its sound track has gone")?;
        self.command.args(process::input(Some(original)));
        self.command.args([
            "-c",
            "copy",
            "-map_metadata",
            "1",
            "-map_chapters",
            "1",
            "-max_muxing_queue_size",
            "9999",
        ]);
        let (mut place, mut track) = (0, 1);
        for stream in &contents.streams {
            let is_ours = stream.index == old.index;
            let Some(way) = (if is_ours { Some("copy") } else { self.way(stream) }) else {
                continue;
            };
            let source = format!("1:{}", stream.index);
            self.command.args(["-map", if is_ours { "0:a" } else { &source }]);
            self.command
                .args([format!("-map_metadata:s:{place}"), format!("1:s:{}", stream.index)]);
            if is_ours {
                self.encode(&place.to_string())?;
                let role = if old.is("default") { "default" } else { "0" };
                self.command.args([&format!("-disposition:{place}"), role]);
            } else if way != "copy" {
                self.command.args([&format!("-c:{place}"), way]);
            }
            (place, track) = (
                place + 1,
                track + usize::from(stream.codec_type == "audio" && stream.index < old.index),
            );
        }
        if matches!(self.target.kind, Kind::Mkv | Kind::Webm)
            && contents.streams.iter().any(Stream::is_turned)
            && probe::loses_turns()?
        {
            self.note("its picture is turned, and this ffmpeg loses the turn in such a file; write .mp4 or .mov, or install ffmpeg 6.1 or later".into());
        }
        if matches!(self.target.kind, Kind::Mp4 | Kind::Mov) {
            // Only so are the boxes of Dolby Vision and of 360° video written, and Opus and FLAC allowed.
            self.command.args(["-strict", "experimental"]);
            // These formats drop a tag that has no code of its own, such as a phone's note of the place.
            if contents.tags(old).fields().any(|(name, _)| name.contains('.')) {
                self.command.args(["-movflags", "use_metadata_tags"]);
            }
        }
        Ok(track)
    }

    /// How another stream gets into the output: `copy`, or an encoder.
    fn way(&mut self, stream: &Stream) -> Option<&'static str> {
        let (kind, codec) = (self.target.kind, &*stream.codec_name);
        let tag = &*stream.codec_tag_string;
        let way = match &*stream.codec_type {
            "video" => (kind != Kind::Webm || !stream.is("attached_pic")).then_some("copy"),
            "audio" if ["", "apac", "unknown"].contains(&codec) => None,
            "audio" if codecs::holds(kind, codec) => Some("copy"),
            "audio" => Some(if kind == Kind::Webm { "libopus" } else { "aac" }),
            "subtitle" => codecs::for_subtitle(kind, codec),
            "attachment" => (kind == Kind::Mkv).then_some("copy"),
            // Time codes and chapters are written afresh from what they said.
            _ if ["tmcd", "text"].contains(&tag) => return None,
            _ => (tag == "gpmd" && matches!(kind, Kind::Mp4 | Kind::Mov)).then_some("copy"),
        };
        let (what, name) =
            (format!("its {} stream {}", stream.codec_type, stream.index), kind.extension());
        match way {
            Some("copy") => {}
            Some(encoder) => self.note(format!(
                "a .{name} file cannot hold {what} as {codec}, so that became {encoder}"
            )),
            None => self.note(format!(
                "ffmpeg cannot put {what} into a .{name} file, so that was left out"
            )),
        }
        way
    }
}
