//! Tags to and from a WAV's chunks.

use std::io::{self, Read};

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
/// Among a WAV's kept chunks, one that belongs in its list of tags.
const INFO_ENTRY: [u8; 4] = *b"INFO";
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
            let value = &rest[8..8 + size as usize];
            if !add(tags, &known.unwrap_or(code.escape_ascii().to_string()), value) {
                tags.chunks.push((INFO_ENTRY, chunk(&code, value)));
            }
            rest = rest.get((8 + size + size % 2) as usize..).unwrap_or_default();
        }
        return Ok(());
    }
    if let (b"bext", Some(time)) = (&name, bytes.get(TIME_REFERENCE)) {
        for (name, at, len) in BROADCAST {
            add(tags, name, &bytes[at..at + len]);
        }
        tags.add("time_reference", &order.number(time).to_string());
    }
    if order == Order::Little {
        tags.chunks.push((name, bytes));
    }
    Ok(())
}

/// Returns false if it is not UTF-8. WAV does not say which code page it is in then.
fn add(tags: &mut Tags, name: &str, value: &[u8]) -> bool {
    let text = str::from_utf8(value.split(|byte| *byte == 0).next().unwrap_or_default());
    match text {
        Ok(text) => tags.add(name, text),
        Err(_) => _ = tags.undecoded.insert(name.into()),
    }
    text.is_ok()
}

pub fn chunks(tags: &Tags) -> Vec<u8> {
    let (entries, others): (Vec<_>, Vec<_>) = tags.chunks.iter().partition(|it| it.0 == INFO_ENTRY);
    let mut all: Vec<u8> = others.iter().flat_map(|(name, body)| chunk(name, body)).collect();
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
    info.extend(entries.iter().flat_map(|(_, entry)| entry));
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
