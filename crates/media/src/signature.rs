//! What a file is, by its first bytes.
//!
//! symphonia's probe searches a whole megabyte, and so finds MP3 frames in almost anything.

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub const LEN: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signature {
    Wav,
    Ogg,
    Mp4,
    /// MP3 or bare AAC, or the tag that comes before them.
    Mpeg,
    Flac,
    Matroska,
    /// AIFF or CAF.
    OtherBuiltIn,
    /// One that only ffmpeg reads, by its name.
    Foreign(&'static str),
    Unknown,
}

const FOREIGN: [(&[u8], &str); 13] = [
    (b"\x30\x26\xB2\x75\x8E\x66", "WMA"),
    (b"#!AMR", "AMR"),
    (b"wvpk", "WavPack"),
    (b"MAC \x96", "Monkey's Audio"),
    (b"TTA1", "TTA"),
    (b".snd", "Sun AU"),
    (b"riff\x2E\x91", "Wave64"),
    (b"FLV\x01", "FLV"),
    (b".RMF", "RealAudio"),
    (b"\x0B\x77", "AC-3"),
    (b"\x7F\xFE\x80\x01", "DTS"),
    (b"\0\0\x01\xBA", "an MPEG program stream"),
    (b"\x02dss", "DSS"),
];
const EXTENSIONS: &str = "3ga 3gp aac ac3 aif aifc aiff amr ape asf au avi awb bwf caf dss dts eac3 \
    flac flv gsm m2ts m4a m4b m4v mka mkv mov mp2 mp3 mp4 mpc mpeg mpg mts mxf oga ogg ogv opus rf64 \
    spx w64 wav wave weba webm wma wmv wv";

impl Signature {
    /// Whether it can be read from start to end. The others may keep their index last.
    pub fn streams(self) -> bool {
        !matches!(self, Self::Mp4 | Self::OtherBuiltIn)
    }

    pub fn of(start: &[u8]) -> Self {
        let has = |at: usize, any: &[&[u8]]| {
            any.iter().any(|magic| start.get(at..).is_some_and(|rest| rest.starts_with(magic)))
        };
        let is_riff = has(0, &[b"RIFF", b"RIFX", b"RF64", b"BW64"]);
        match start {
            _ if is_riff && has(8, &[b"AVI "]) => Self::Foreign("AVI"),
            _ if is_riff && (has(8, &[b"WAVE"]) || start.len() < LEN) => Self::Wav,
            _ if has(0, &[b"OggS"]) => Self::Ogg,
            _ if has(4, &[b"ftyp", b"moov", b"mdat", b"wide"]) => Self::Mp4,
            _ if has(0, &[b"fLaC"]) => Self::Flac,
            _ if has(0, &[b"\x1A\x45\xDF\xA3"]) => Self::Matroska,
            _ if has(0, &[b"caff"]) => Self::OtherBuiltIn,
            _ if has(0, &[b"FORM"]) && has(8, &[b"AIF"]) => Self::OtherBuiltIn,
            [b'I', b'D', b'3', 2..=4, ..] => Self::Mpeg,
            [0xFF, second, ..] if second & 0xE6 == 0xE2 || second & 0xF6 == 0xF0 => Self::Mpeg,
            [0xFF, second, ..] if second & 0xF6 == 0xF4 => Self::Foreign("MP2"),
            _ => FOREIGN
                .iter()
                .find(|(magic, _)| start.starts_with(magic))
                .map_or(Self::Unknown, |(_, name)| Self::Foreign(name)),
        }
    }
}

/// Whether its name or its first bytes say that a file holds sound.
pub fn is_sound(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.split_whitespace().any(|known| extension.eq_ignore_ascii_case(known)) || {
        let mut start = [0; LEN];
        File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && !is_text(&start)
            && Signature::of(&start) != Signature::Unknown
    }
}

/// A column's name could be spelt as a signature is, but not with a binary size after it.
pub fn is_text(start: &[u8]) -> bool {
    start.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}
