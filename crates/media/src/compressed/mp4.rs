//! What symphonia does not tell of an MP4: a track's edit list, and whether the file is cut.
//!
//! An AAC encoder puts silence before and after the sound, and says so in the edit list. Without that, a
//! cleaned file would be late and too long.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// The first few stretches that are to be heard of the track with this `id`, in seconds.
pub fn edits(file: &mut (impl Read + Seek), id: u32) -> Option<Vec<Range<f64>>> {
    let whole = 0..file.seek(SeekFrom::End(0)).ok()?;
    let movie = find(file, &whole, &[b"moov"])?;
    let mut tracks = children(file, &movie, b"trak").into_iter();
    let track = tracks.find(|track| after_times(file, track, &[b"tkhd"]) == Some(id.into()))?;
    let movie_scale = after_times(file, &movie, &[b"mvhd"])? as f64;
    let track_scale = after_times(file, &track, &[b"mdia", b"mdhd"])? as f64;
    // A file written in fragments does not know its duration.
    let is_open = find(file, &movie, &[b"mvex"]).is_some();
    let list = find(file, &track, &[b"edts", b"elst"])?.start;
    let (version, entries) = (number(file, list, 1)?, number(file, list + 4, 4)?);
    let width = if version == 0 { 4 } else { 8 };
    let entry = |index: u64| {
        let at = list + 8 + index * (2 * width + 4);
        let (duration, start) = (number(file, at, width)?, number(file, at + width, width)?);
        let is_pause = start >> (8 * width - 1) == 1;
        let duration = if is_open || duration == 0 { f64::INFINITY } else { duration as f64 };
        let start = start as f64 / track_scale;
        (!is_pause).then_some(start..start + duration / movie_scale)
    };
    Some((0..entries.min(4)).filter_map(entry).collect())
}

/// Whether the file ends inside one of its outermost boxes, as after a recorder's crash.
///
/// symphonia takes a fragment that is cut for the end.
pub fn is_cut(file: &mut (impl Read + Seek)) -> bool {
    let (Ok(len), mut at) = (file.seek(SeekFrom::End(0)), 0_u64) else { return false };
    let mut last = [0; 4];
    while let (Some(size), Some(name)) = (number(file, at, 4), number(file, at + 4, 4)) {
        let size = if size == 1 { number(file, at + 8, 8).unwrap_or(0) } else { size };
        last = (name as u32).to_be_bytes();
        // Some phones append bytes of their own, which are no box.
        if size < 8 || at.saturating_add(size) > len {
            return size >= 8 && [b"mdat", b"moof", b"moov"].contains(&&last);
        }
        at += size;
    }
    // A fragment's header, without its sound.
    last == *b"moof"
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
