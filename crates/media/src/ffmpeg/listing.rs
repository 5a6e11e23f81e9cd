//! A file's streams and tags, in the shape of ffprobe's JSON.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::format::Encoding;
use crate::tags::Tags;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Contents {
    pub streams: Vec<Stream>,
    format: Container,
    chapters: Vec<IgnoredAny>,
    pub(super) error: Option<Failure>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Container {
    format_name: String,
    duration: String,
    tags: BTreeMap<String, String>,
}

#[derive(Deserialize)]
pub struct Failure {
    pub code: i64,
    pub string: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Stream {
    pub index: usize,
    /// video, audio, subtitle, data or attachment.
    pub codec_type: String,
    /// Empty if ffmpeg does not know it.
    pub codec_name: String,
    pub codec_tag_string: String,
    sample_fmt: String,
    bits_per_raw_sample: String,
    disposition: BTreeMap<String, u8>,
    tags: BTreeMap<String, String>,
    side_data_list: Vec<SideData>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SideData {
    rotation: f64,
}

impl Contents {
    pub fn seconds(&self) -> Option<f64> {
        self.format.duration.parse().ok()
    }

    pub fn has_chapters(&self) -> bool {
        !self.chapters.is_empty()
    }

    /// An MPEG transport or program stream, whose clock starts anywhere.
    pub fn is_broadcast(&self) -> bool {
        self.format.format_name.starts_with("mpeg")
    }

    /// The file's, which Ogg keeps with each stream.
    pub fn tags(&self, stream: &Stream) -> Tags {
        let all = if self.format.format_name == "ogg" { &stream.tags } else { &self.format.tags };
        let mut tags = Tags::default();
        all.iter().for_each(|(name, value)| tags.add(name, value));
        tags
    }

    pub fn cover(&self) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.is("attached_pic"))
    }

    pub fn sound(&self) -> Vec<&Stream> {
        self.streams.iter().filter(|stream| stream.codec_type == "audio").collect()
    }
}

impl Stream {
    pub fn is(&self, disposition: &str) -> bool {
        self.disposition.get(disposition) == Some(&1)
    }

    /// Whether players are to turn its picture, as for a phone that was held upright.
    pub fn is_turned(&self) -> bool {
        self.side_data_list.iter().any(|it| it.rotation != 0.0)
    }

    pub fn is_lossless(&self) -> bool {
        ["pcm_s", "pcm_f", "pcm_u"].iter().any(|plain| self.codec_name.starts_with(plain))
            || ["flac", "alac", "wavpack", "ape", "tta", "tak", "truehd", "mlp", "wmalossless"]
                .contains(&&*self.codec_name)
    }

    /// The encoding that keeps its depth. Lossy codecs have none of their own.
    pub fn encoding(&self) -> Encoding {
        // A final p only means that the channels are not interleaved.
        match (self.sample_fmt.trim_end_matches('p'), &*self.bits_per_raw_sample) {
            _ if !self.is_lossless() => Encoding::I16,
            ("s32", "20" | "24") => Encoding::I24,
            ("s32" | "s64", _) => Encoding::I32,
            ("flt" | "dbl", _) => Encoding::F32,
            _ => Encoding::I16,
        }
    }
}
