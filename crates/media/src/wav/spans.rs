//! Where a WAV file's sound really lies, whatever its header claims.
//!
//! A recorder that crashed leaves a length that is too short, and `cat` leaves one file after
//! another. What follows the sound is taken for more of it unless it is chunks, tags or padding.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Result, ensure};

use super::header::{Header, Layout};
use super::tagging;
use crate::signature::Signature;
use crate::tags::Tags;

/// Fewer stray bytes than this are no sound, and nor are this many zeros.
const JUNK_LEN: usize = 64;
pub const PADDING_LEN: usize = 4_096;
pub const JOINED_UNLIKE: &str =
    "it is several WAV files of different formats, one after another; clean them apart";

pub struct Survey {
    pub layout: Layout,
    pub tags: Tags,
    pub spans: VecDeque<Range<u64>>,
    pub fault: Option<&'static str>,
}

pub fn survey(file: &mut (impl Read + Seek)) -> Result<Survey> {
    let (end, mut tags) = (file.seek(SeekFrom::End(0))?, Tags::default());
    file.rewind()?;
    let mut header = Header::read(file, &mut tags)?;
    let mut found = Survey { layout: header.layout, tags, spans: VecDeque::new(), fault: None };
    let mut start = header.len;
    while let Some(next) = found.add(file, start..end, header.data_len)? {
        file.seek(SeekFrom::Start(next))?;
        let Ok(another) = Header::read(file, &mut Tags::default()) else { break };
        ensure!(another.layout == found.layout, JOINED_UNLIKE);
        (start, header) = (next + another.len, another);
    }
    Ok(found)
}

impl Survey {
    /// Adds the sound at the start of `room`, and returns where another WAV starts after it.
    fn add(
        &mut self,
        file: &mut (impl Read + Seek),
        room: Range<u64>,
        claimed: Option<u64>,
    ) -> Result<Option<u64>> {
        let available = room.end.saturating_sub(room.start);
        let (len, fault) = match claimed {
            None => (available, Some("its header gives no length")),
            Some(len) if len > available => (available, Some("it is cut short")),
            Some(len) => (len, None),
        };
        let (mut at, mut has_chunks) = (room.start + len, false);
        let next = loop {
            let mut bytes = Vec::new();
            file.seek(SeekFrom::Start(at))?;
            file.take(PADDING_LEN as u64).read_to_end(&mut bytes)?;
            // A chunk of odd length should be padded, but is not always.
            if at % 2 == 1 && bytes.first() == Some(&0) {
                (at, _) = (at + 1, bytes.remove(0));
            }
            if bytes.len() >= 12 && Signature::of(&bytes) == Signature::Wav {
                break Some(at);
            }
            let order = self.layout.order;
            if let Some((name, size)) = order.chunk_at(&bytes, room.end.saturating_sub(at)) {
                file.seek(SeekFrom::Start(at + 8))?;
                tagging::take(&mut self.tags, name, &mut file.take(size), order)?;
                (at, has_chunks) = (at + 8 + size, true);
            } else if has_chunks || is_no_sound(&bytes, len) {
                break None;
            } else {
                self.spans.push_back(room);
                self.fault = Some(if len == 0 {
                    "its header gives no length"
                } else {
                    "its header gives too short a length"
                });
                return Ok(None);
            }
        };
        let unit = if next.is_some() { self.layout.unit() as u64 } else { 1 };
        self.spans.push_back(room.start..room.start + len / unit * unit);
        self.fault = self.fault.or(fault);
        Ok(next)
    }
}

pub fn is_no_sound(bytes: &[u8], sound_before: u64) -> bool {
    let is_tag = ["ID3", "TAG", "APETAGEX", "LIST", "id3 "]
        .iter()
        .any(|it| bytes.starts_with(it.as_bytes()));
    let is_padding = bytes.len() < PADDING_LEN - 1 && bytes.iter().all(|byte| *byte == 0);
    bytes.is_empty() || is_tag || (sound_before > 0 && (bytes.len() < JUNK_LEN || is_padding))
}

/// The spans of a file, as one stream.
pub struct Spans<F> {
    pub file: F,
    pub left: VecDeque<Range<u64>>,
}

impl<F: Read + Seek> Read for Spans<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left.pop_front_if(|span| span.is_empty()).is_some() {}
        let Some(span) = self.left.front_mut() else { return Ok(0) };
        self.file.seek(SeekFrom::Start(span.start))?;
        let count = (&mut self.file).take(span.end - span.start).read(buffer)?;
        span.start += count as u64;
        Ok(count)
    }
}
