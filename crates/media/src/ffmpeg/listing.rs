//! A file's streams and tags, as ffmpeg lists them. ffprobe is not always installed beside it.

use crate::format::Encoding;
use crate::tags::Tags;

#[derive(Default)]
pub struct Contents {
    pub streams: Vec<Stream>,
    pub tags: Tags,
    pub seconds: Option<f64>,
    pub has_chapters: bool,
    /// An MPEG transport or program stream, whose clock starts anywhere.
    pub is_broadcast: bool,
}

pub struct Stream {
    pub index: usize,
    /// Video, Audio, Subtitle, Data or Attachment.
    pub kind: String,
    /// The codec's name, and all else that ffmpeg says of it.
    about: String,
}

impl Contents {
    pub fn parse(log: &str, tags: &str) -> Self {
        let lines = || log.lines().take_while(|line| !line.starts_with("Output #"));
        let duration =
            lines().find_map(|line| line.strip_prefix("  Duration: ")?.split(',').next());
        let add = |sum: f64, part: &str| Some(60.0 * sum + part.parse::<f64>().ok()?);
        Self {
            streams: lines().filter_map(Stream::parse).collect(),
            has_chapters: tags.lines().any(|line| line == "[CHAPTER]"),
            is_broadcast: lines().any(|line| line.starts_with("Input #0, mpeg")),
            tags: parse_tags(tags),
            seconds: duration.and_then(|time| time.split(':').try_fold(0.0, add)),
        }
    }

    pub fn cover(&self) -> Option<&Stream> {
        self.streams.iter().find(|stream| stream.mentions("(attached pic)"))
    }

    pub fn sound(&self) -> Vec<&Stream> {
        self.streams.iter().filter(|stream| stream.kind == "Audio").collect()
    }
}

impl Stream {
    /// From a line such as `  Stream #0:1[0x2](und): Audio: aac (LC), 48000 Hz, mono, fltp (default)`.
    fn parse(line: &str) -> Option<Self> {
        let rest =
            line.strip_prefix("  Stream #0:").or_else(|| line.strip_prefix("    Stream #0:"))?;
        let index = rest.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()?;
        let (kind, about) = rest.split_once(": ")?.1.split_once(": ")?;
        Some(Self { index, kind: kind.into(), about: about.into() })
    }

    pub fn codec(&self) -> &str {
        self.about.split([' ', ',']).next().unwrap_or_default()
    }

    pub fn mentions(&self, words: &str) -> bool {
        self.about.contains(words)
    }

    pub fn is_lossless(&self) -> bool {
        let is_plain = ["pcm_s", "pcm_f", "pcm_u"].iter().any(|it| self.codec().starts_with(it));
        is_plain
            || ["flac", "alac", "wavpack", "ape", "tta", "tak", "truehd", "mlp", "wmalossless"]
                .contains(&self.codec())
    }

    /// The encoding that keeps its depth. Lossy codecs have none of their own.
    pub fn encoding(&self) -> Encoding {
        match () {
            () if !self.is_lossless() => Encoding::I16,
            () if self.mentions("(24 bit)") || self.mentions("(20 bit)") => Encoding::I24,
            () if self.mentions(", s32") || self.mentions(", s64") => Encoding::I32,
            () if self.mentions(", flt") || self.mentions(", dbl") => Encoding::F32,
            () => Encoding::I16,
        }
    }
}

/// ffmetadata has a `name=value` on each line, with a backslash before any special letter.
fn parse_tags(text: &str) -> Tags {
    let (mut tags, mut letters) = (Tags::default(), text.chars());
    let mut parts = vec![String::new()];
    while let Some(letter) = letters.next() {
        let last = parts.len() - 1;
        match letter {
            '\\' => parts[last].extend(letters.next()),
            '=' if last == 0 => parts.push(String::new()),
            '\n' => match &std::mem::replace(&mut parts, vec![String::new()])[..] {
                [name, value] => tags.add(name, value),
                [section] if section.starts_with('[') => break,
                _ => {}
            },
            _ => parts[last].push(letter),
        }
    }
    tags
}
