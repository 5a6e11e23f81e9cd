//! What symphonia passes over in an MP4: tracks whose codec it lacks, and edit lists.
//!
//! An AAC encoder puts silence before and after the sound, and says so in the track's edit list.
//! Without that, a cleaned file would be late and too long.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct SoundTrack {
    pub id: u32,
    codec: [u8; 4],
    /// In seconds of the track's own time, if it has one plain edit.
    pub heard: Option<Range<f64>>,
}

impl SoundTrack {
    /// The name of its codec, unless that is one whose faults the decoder itself can name.
    pub fn foreign_codec(&self) -> Option<String> {
        Some(match &self.codec {
            b"mp4a" | b"alac" | b"fLaC" | b"Opus" | b".mp3" => return None,
            b"samr" | b"sawb" => "AMR".into(),
            b"ac-3" => "AC-3".into(),
            b"ec-3" => "E-AC-3".into(),
            other => format!("the codec \"{}\"", other.escape_ascii()),
        })
    }
}

/// `None` if it has no list of tracks.
pub fn sound_tracks(file: &mut (impl Read + Seek)) -> Option<Vec<SoundTrack>> {
    let whole = 0..file.seek(SeekFrom::End(0)).ok()?;
    let movie = find(file, &whole, &[b"moov"])?;
    let tracks = children(file, &movie, b"trak");
    let sound = |track: &Range<u64>| {
        let mut name = |path: &[&[u8; 4]], offset: u64| {
            let start = find(file, track, path)?.start;
            Some((number(file, start + offset, 4)? as u32).to_be_bytes())
        };
        name(&[b"mdia", b"hdlr"], 8).filter(|handler| handler == b"soun")?;
        let codec = name(&[b"mdia", b"minf", b"stbl", b"stsd"], 12)?;
        let id = after_times(file, track, &[b"tkhd"])? as u32;
        Some(SoundTrack { id, codec, heard: edit(file, &movie, track) })
    };
    (!tracks.is_empty()).then(|| tracks.iter().filter_map(sound).collect())
}

/// Whether the file ends inside one of its outermost boxes, as after a recorder's crash.
pub fn is_cut(file: &mut (impl Read + Seek)) -> bool {
    let (Ok(len), mut at) = (file.seek(SeekFrom::End(0)), 0_u64) else { return false };
    while let (Some(size), Some(name)) = (number(file, at, 4), number(file, at + 4, 4)) {
        let size = if size == 1 { number(file, at + 8, 8).unwrap_or(0) } else { size };
        // Some phones append bytes of their own, which are no box.
        if size < 8 || at.saturating_add(size) > len {
            return size >= 8
                && [b"mdat", b"moof", b"moov"].contains(&&(name as u32).to_be_bytes());
        }
        at += size;
    }
    false
}

fn edit(
    file: &mut (impl Read + Seek),
    movie: &Range<u64>,
    track: &Range<u64>,
) -> Option<Range<f64>> {
    let movie_scale = after_times(file, movie, &[b"mvhd"])? as f64;
    let track_scale = after_times(file, track, &[b"mdia", b"mdhd"])? as f64;
    let list = find(file, track, &[b"edts", b"elst"])?.start;
    let (version, entries) = (number(file, list, 1)?, number(file, list + 4, 4)?);
    let width = if version == 0 { 4 } else { 8 };
    let entry = |index: u64| {
        let at = list + 8 + index * (2 * width + 4);
        let (duration, start) = (number(file, at, width)?, number(file, at + width, width)?);
        let is_pause = start >> (8 * width - 1) == 1;
        (!is_pause).then_some((duration, start as f64 / track_scale))
    };
    let plain: Vec<_> = (0..entries.min(3)).filter_map(entry).collect();
    let [(duration, start)] = plain[..] else { return None };
    // A file written in fragments does not know its duration.
    let is_open = duration == 0 || find(file, movie, &[b"mvex"]).is_some();
    Some(start..if is_open { f64::INFINITY } else { start + duration as f64 / movie_scale })
}

/// In each header, the field wanted follows two times whose width is the version's.
fn after_times(
    file: &mut (impl Read + Seek),
    parent: &Range<u64>,
    path: &[&[u8; 4]],
) -> Option<u64> {
    let start = find(file, parent, path)?.start;
    let width = 4 + 4 * number(file, start, 1)?;
    number(file, start + 4 + 2 * width, 4).filter(|value| *value > 0)
}

fn find(
    file: &mut (impl Read + Seek),
    parent: &Range<u64>,
    path: &[&[u8; 4]],
) -> Option<Range<u64>> {
    path.iter()
        .try_fold(parent.clone(), |parent, name| children(file, &parent, name).into_iter().next())
}

/// The contents of the boxes called `name` among the first few in `parent`.
fn children(file: &mut (impl Read + Seek), parent: &Range<u64>, name: &[u8; 4]) -> Vec<Range<u64>> {
    let mut at = parent.start;
    let next = || {
        let (head, size) = match number(file, at, 4)? {
            0 => (8, parent.end.checked_sub(at)?),
            1 => (16, number(file, at + 8, 8)?),
            size => (8, size),
        };
        let is_wanted = number(file, at + 4, 4)? == u64::from(u32::from_be_bytes(*name));
        let content =
            at + head..at.checked_add(size).filter(|end| size >= head && *end <= parent.end)?;
        at = content.end;
        Some(is_wanted.then_some(content))
    };
    std::iter::from_fn(next).take(64).flatten().collect()
}

/// A big-endian number of up to eight bytes.
fn number(file: &mut (impl Read + Seek), at: u64, width: u64) -> Option<u64> {
    let mut bytes = [0; 8];
    file.seek(SeekFrom::Start(at))
        .and_then(|_| file.read_exact(&mut bytes[8 - width as usize..]))
        .ok()?;
    Some(u64::from_be_bytes(bytes))
}
