//! Tags to and from a WAV's chunks.

use std::borrow::Cow;
use std::io::{self, Read};

use encoding_rs::WINDOWS_1252;

use super::chunks::{Order, chunk};
use crate::tags::{LARGEST_TAG, Tags};

const INFO: [(&[u8; 4], &str); 14] = [
    (b"INAM", "title"),
    (b"IART", "artist"),
    (b"IPRD", "album"),
    (b"ICMT", "comment"),
    (b"ICOP", "copyright"),
    (b"ICRD", "date"),
    (b"IGNR", "genre"),
    (b"IPRT", "track"),
    (b"ITRK", "track"),
    (b"ILNG", "language"),
    (b"ITCH", "encoded_by"),
    (b"ISFT", "encoder"),
    (b"IKEY", "keywords"),
    (b"ISBJ", "subject"),
];
/// These stay true of the cleaned sound, since it keeps its length to the sample.
const KEPT: [&[u8; 4]; 11] = [
    b"bext", b"iXML", b"axml", b"cue ", b"LIST", b"id3 ", b"ID3 ", b"smpl", b"cart", b"acid",
    b"_PMX",
];
/// A broadcast WAV's texts: their names, places and lengths (EBU Tech 3285).
const BROADCAST: [(&str, usize, usize); 5] = [
    ("description", 0, 256),
    ("originator", 256, 32),
    ("originator_reference", 288, 32),
    ("origination_date", 320, 10),
    ("origination_time", 330, 8),
];
const TIME_REFERENCE: std::ops::Range<usize> = 338..346;
const BROADCAST_LEN: usize = 602;

/// Reads `body` if the chunk is one that holds tags.
pub fn take(
    tags: &mut Tags,
    name: [u8; 4],
    body: &mut io::Take<impl Read>,
    order: Order,
) -> io::Result<()> {
    let held: usize = tags.chunks.iter().map(|(_, body)| 64 + body.len()).sum();
    if !KEPT.contains(&&name) || held as u64 + body.limit() > LARGEST_TAG as u64 {
        return Ok(());
    }
    let mut bytes = Vec::new();
    body.read_to_end(&mut bytes)?;
    if let (b"LIST", Some(mut rest)) = (&name, bytes.strip_prefix(b"INFO")) {
        while let Some((code, size)) = order.chunk_at(rest, rest.len() as u64) {
            let known = INFO.iter().find(|it| *it.0 == code).map(|it| it.1.into());
            tags.add(&known.unwrap_or(lenient(&code)), &text(&rest[8..8 + size as usize]));
            rest = rest.get((8 + size + size % 2) as usize..).unwrap_or_default();
        }
        return Ok(());
    }
    if let (b"bext", Some(time)) = (&name, bytes.get(TIME_REFERENCE)) {
        BROADCAST.iter().for_each(|(name, at, len)| tags.add(name, &text(&bytes[*at..at + len])));
        tags.add("time_reference", &order.number(time).to_string());
    }
    if order == Order::Little {
        tags.chunks.push((name, bytes));
    }
    Ok(())
}

/// Tags that are not UTF-8 are taken for the "ANSI" of western Windows.
fn lenient(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

fn text(bytes: &[u8]) -> String {
    lenient(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
}

pub fn chunks(tags: &Tags) -> Vec<u8> {
    let mut all: Vec<u8> = tags.chunks.iter().flat_map(|(name, body)| chunk(name, body)).collect();
    let time = tags.get("time_reference").and_then(|time| time.parse::<u64>().ok());
    if let Some(time) = time.filter(|_| tags.chunks.iter().all(|(name, _)| name != b"bext")) {
        let mut body = [0; BROADCAST_LEN];
        body[TIME_REFERENCE].copy_from_slice(&time.to_le_bytes());
        for (name, at, len) in BROADCAST {
            let text = tags.get(name).unwrap_or_default().bytes();
            body[at..at + len].iter_mut().zip(text).for_each(|(slot, byte)| *slot = byte);
        }
        all.extend(chunk(b"bext", &body));
    }
    let mut info = b"INFO".to_vec();
    for (name, value) in tags.joined() {
        // A code that we have no word for was kept as its own name.
        let own =
            name.to_uppercase().into_bytes().try_into().ok().filter(|_| name.starts_with('i'));
        if let Some(code) = INFO.iter().find(|it| it.1 == name).map(|it| *it.0).or(own) {
            info.extend(chunk(&code, format!("{value}\0").as_bytes()));
        }
    }
    if info.len() > 4 {
        all.extend(chunk(b"LIST", &info));
    }
    all
}
