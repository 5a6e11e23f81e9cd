//! What a file says of itself, in a form that any other format can be given.

use std::collections::BTreeSet;

/// These describe the old bytes or the old loudness, and would be untrue of the cleaned sound.
const STALE: [&str; 12] = [
    "encoder",
    "major_brand",
    "minor_version",
    "compatible_brands",
    "duration",
    "itunsmpb",
    "itunnorm",
    "replaygain",
    "r128_",
    "metadata_block_picture",
    "waveformatextensible",
    "_statistics",
];
/// Names that Vorbis comments spell in their own way.
const VORBIS_NAMES: [(&str, &str); 3] =
    [("track", "tracknumber"), ("disc", "discnumber"), ("album_artist", "albumartist")];
const MOST_FIELDS: usize = 1_000;
/// A block of FLAC's metadata holds a little more.
pub const LARGEST_TAG: usize = (16 << 20) - 4_096;

#[derive(Clone, Debug, Default)]
pub struct Tags {
    /// Names are in lower case, and are ffmpeg's where it has one.
    fields: Vec<(String, String)>,
    /// A WAV's own chunks, such as its markers, which only another WAV can take.
    pub chunks: Vec<([u8; 4], Vec<u8>)>,
    /// The names of a WAV's tags that are not UTF-8. They are among its chunks, as they were.
    pub undecoded: BTreeSet<String>,
    /// A picture's media type and bytes.
    pub cover: Option<(String, Vec<u8>)>,
    /// Whether some that count in samples were dropped.
    pub has_lost_positions: bool,
}

impl Tags {
    pub fn add(&mut self, name: &str, value: &str) {
        let name = name.to_lowercase();
        let name = VORBIS_NAMES.iter().find(|(_, own)| *own == name).map_or(&*name, |it| it.0);
        let field = (name.to_owned(), value.trim_end_matches('\0').replace('\0', "; "));
        let is_plain = |letter: char| (' '..='}').contains(&letter) && letter != '=';
        if !name.is_empty()
            && name.chars().all(is_plain)
            && !STALE.iter().any(|stale| name.starts_with(stale))
            && !field.1.is_empty()
            && self.fields.len() < MOST_FIELDS
            && !self.fields.contains(&field)
        {
            self.fields.push(field);
        }
    }

    /// Which speakers the channels are for, in the way that FLAC's programs agree on.
    pub fn add_speakers(&mut self, mask: u32) {
        self.fields.push(("waveformatextensible_channel_mask".into(), format!("0x{mask:04X}")));
    }

    /// For another sample rate, at which a WAV's markers and time reference would be untrue.
    pub fn drop_sample_positions(&mut self) {
        let counting = [b"bext", b"iXML", b"axml", b"cue ", b"LIST", b"smpl", b"cart"];
        let before = self.chunks.len() + self.fields.len();
        self.chunks.retain(|(name, _)| !counting.contains(&name));
        self.fields.retain(|(name, _)| name != "time_reference");
        self.has_lost_positions = self.chunks.len() + self.fields.len() < before;
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields().find(|field| field.0 == name).map(|field| field.1)
    }

    /// A name may come more than once.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.fields.iter().map(|(name, value)| (&**name, &**value))
    }

    /// For formats that hold one value to a name.
    pub fn joined(&self) -> Vec<(&str, String)> {
        let mut all: Vec<(&str, String)> = Vec::new();
        for (name, value) in self.fields() {
            match all.iter_mut().find(|known| known.0 == name) {
                Some((_, known)) => known.extend(["; ", value]),
                None => all.push((name, value.to_owned())),
            }
        }
        all
    }

    pub fn has_chapters(&self) -> bool {
        self.fields().any(|(name, _)| name.starts_with("chapter"))
    }

    /// As a block of Vorbis comments.
    pub fn comments(&self) -> Vec<u8> {
        let counted = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
        let mut block = counted("tdc-live");
        block.extend((self.fields.len() as u32).to_le_bytes());
        for (name, value) in self.fields() {
            let name = VORBIS_NAMES.iter().find(|it| it.0 == name).map_or(name, |it| it.1);
            block.extend(counted(&format!("{}={value}", name.to_uppercase())));
        }
        block
    }
}
