//! The part of an M4A track that is meant to be heard.
//!
//! An AAC encoder puts silence before and after the sound, and says so in the track's edit list,
//! which symphonia passes over. Without it, a cleaned file would be late and too long.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

#[derive(Debug, PartialEq)]
pub struct Edit {
    pub track: u32,
    /// In seconds of the track's own time.
    pub heard: Range<f64>,
}

/// The tracks that have one plain edit. Anything else, damage included, gives none.
pub fn read(file: &mut (impl Read + Seek)) -> Vec<Edit> {
    let whole = 0..file.seek(SeekFrom::End(0)).unwrap_or(0);
    let movie = find(file, &whole, &[b"ftyp"]).and_then(|_| find(file, &whole, &[b"moov"]));
    let tracks = movie.as_ref().map_or(Vec::new(), |movie| children(file, movie, b"trak"));
    tracks.iter().filter_map(|track| edit(file, movie.as_ref()?, track)).collect()
}

fn edit(file: &mut (impl Read + Seek), movie: &Range<u64>, track: &Range<u64>) -> Option<Edit> {
    // In each of these headers, the field wanted follows two times whose width is the version's.
    let mut after_times = |parent: &Range<u64>, path: &[&[u8; 4]]| {
        let start = find(file, parent, path)?.start;
        let width = 4 + 4 * number(file, start, 1)?;
        number(file, start + 4 + 2 * width, 4).filter(|value| *value > 0)
    };
    let (id, movie_scale) = (after_times(track, &[b"tkhd"])?, after_times(movie, &[b"mvhd"])?);
    let track_scale = after_times(track, &[b"mdia", b"mdhd"])?;

    let list = find(file, track, &[b"edts", b"elst"])?.start;
    let (version, entries) = (number(file, list, 1)?, number(file, list + 4, 4)?);
    let width = if version == 0 { 4 } else { 8 };
    let (duration, start) =
        (number(file, list + 8, width)?, number(file, list + 8 + width, width)?);
    let is_pause = start >> (8 * width - 1) == 1;
    let start = start as f64 / track_scale as f64;
    // A file written in fragments does not know its duration.
    let end =
        if duration == 0 { f64::INFINITY } else { start + duration as f64 / movie_scale as f64 };
    (entries == 1 && !is_pause).then_some(Edit { track: id as u32, heard: start..end })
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
