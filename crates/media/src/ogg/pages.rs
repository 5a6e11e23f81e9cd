//! Ogg's pages, as RFC 3533 lays them out. One that fails its checksum is passed over.

use std::io::{self, Read};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

const HEAD_LEN: usize = 27;

#[derive(Default)]
pub struct Page {
    pub serial: u32,
    pub number: u32,
    /// The frames up to the end of its last whole packet.
    pub time: Option<u64>,
    pub continues: bool,
    pub is_first: bool,
    pub is_last: bool,
    /// The lengths of the parts of `body`. One under 255 ends a packet.
    pub lengths: Vec<u8>,
    pub body: Vec<u8>,
}

pub struct Pages<R> {
    input: R,
    held: Vec<u8>,
    /// What a damaged page seemed to say, if no good one has followed it.
    pub damaged: Option<Page>,
    /// Whether the input ended inside a page.
    pub is_cut: bool,
}

impl<R: Read> Pages<R> {
    pub fn new(input: R) -> Self {
        Self { input, held: Vec::new(), damaged: None, is_cut: false }
    }

    pub fn next(&mut self) -> io::Result<Option<Page>> {
        while self.has(HEAD_LEN)? {
            if self.held.starts_with(b"OggS") {
                match self.whole()? {
                    Some(len) if has_its_checksum(&self.held[..len]) => {
                        (self.damaged, self.is_cut) = (None, false);
                        return Ok(Some(parse(self.held.drain(..len).as_slice())));
                    }
                    Some(len) => self.damaged = Some(parse(&self.held[..len])),
                    None => self.is_cut = true,
                }
            }
            let next = self.held[1..].iter().position(|byte| *byte == b'O');
            self.held.drain(..next.map_or(self.held.len(), |at| at + 1));
        }
        Ok(None)
    }

    /// The length of the page that `held` starts with, if it is all there.
    fn whole(&mut self) -> io::Result<Option<usize>> {
        let table = HEAD_LEN + usize::from(self.held[HEAD_LEN - 1]);
        if !self.has(table)? {
            return Ok(None);
        }
        let len =
            table + self.held[HEAD_LEN..table].iter().map(|it| usize::from(*it)).sum::<usize>();
        Ok(self.has(len)?.then_some(len))
    }

    fn has(&mut self, len: usize) -> io::Result<bool> {
        let missing = len.saturating_sub(self.held.len());
        (&mut self.input).take(missing as u64).read_to_end(&mut self.held)?;
        Ok(self.held.len() >= len)
    }
}

fn has_its_checksum(page: &[u8]) -> bool {
    let mut checksum = Crc32::new(0);
    [&page[..22], &[0; 4], &page[26..]].iter().for_each(|part| checksum.process_buf_bytes(part));
    // A fuzzer would never get past it.
    cfg!(fuzzing) || checksum.crc().to_le_bytes() == page[22..26]
}

fn parse(page: &[u8]) -> Page {
    let number = |at: usize, len: usize| {
        page[at..at + len].iter().rfold(0, |it, byte| it << 8 | u64::from(*byte))
    };
    let (lengths, body) = page[HEAD_LEN..].split_at(page[HEAD_LEN - 1].into());
    Page {
        serial: number(14, 4) as u32,
        number: number(18, 4) as u32,
        time: Some(number(6, 8)).filter(|time| *time < 1 << 62),
        continues: page[5] & 1 != 0,
        is_first: page[5] & 2 != 0,
        is_last: page[5] & 4 != 0,
        lengths: lengths.to_vec(),
        body: body.to_vec(),
    }
}
