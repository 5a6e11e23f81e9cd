//! Where an Ogg stream has lost pages.
//!
//! symphonia drops a damaged page without a word, and gives the next one its time. This stands
//! before it, passes on the pages that match their checksums, and notes the gaps between them.

use std::collections::{HashMap, VecDeque};
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::input::Stream;

/// RFC 3533 lays out a page's header, and gives these flags.
const HEAD_LEN: usize = 27;
const CONTINUES: u8 = 1;
const FIRST: u8 = 2;
const LAST: u8 = 4;

#[derive(Clone)]
pub struct Pages(Arc<Mutex<State>>);

struct State {
    input: Stream,
    held: Vec<u8>,
    /// How much of `held` is a good page.
    checked: usize,
    /// By serial number, for this link of the chain.
    clocks: HashMap<u32, Clock>,
    last_flags: u8,
    is_damaged: bool,
}

#[derive(Default)]
struct Clock {
    /// The stream's place among those of its link.
    place: usize,
    next_page: u32,
    /// The granule position so far, in frames.
    time: i64,
    is_in_gap: bool,
    gaps: VecDeque<Gap>,
}

/// The ends of the last good page before a loss and of the first one after it, in frames.
pub struct Gap {
    pub from: i64,
    pub to: i64,
}

impl Pages {
    pub fn new(input: Stream) -> Self {
        let (held, clocks) = Default::default();
        let state = State { input, held, checked: 0, clocks, last_flags: 0, is_damaged: false };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Takes the gap that a stream has come to by `time`, if there is one.
    pub fn gap_at(&self, serial: u32, time: i64) -> Option<Gap> {
        self.state().clocks.get_mut(&serial)?.gaps.pop_front_if(|gap| gap.from <= time)
    }

    /// symphonia lists streams by their serial numbers, which are random, and players in this order.
    pub fn place(&self, serial: u32) -> Option<usize> {
        self.state().clocks.get(&serial).map(|clock| clock.place)
    }

    pub fn is_damaged(&self) -> bool {
        self.state().is_damaged
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for Pages {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let state = &mut *self.state();
        while state.checked == 0 && state.has(1)? {
            if let Some(len) = state.good_page()? {
                state.checked = len;
                state.follow();
            } else {
                // Some taggers append their own bytes to the last page.
                state.is_damaged |= state.last_flags & LAST == 0 || state.held.starts_with(b"OggS");
                let next = state.held[1..].iter().position(|byte| *byte == b'O');
                state.held.drain(..next.map_or(state.held.len(), |at| at + 1));
            }
        }
        let count = state.checked.min(buffer.len());
        buffer[..count].copy_from_slice(state.held.drain(..count).as_slice());
        state.checked -= count;
        Ok(count)
    }
}

impl State {
    fn has(&mut self, len: usize) -> io::Result<bool> {
        let missing = len.saturating_sub(self.held.len());
        (&mut self.input).take(missing as u64).read_to_end(&mut self.held)?;
        Ok(self.held.len() >= len)
    }

    /// The length of the page that `held` starts with, if it is whole and matches its checksum.
    fn good_page(&mut self) -> io::Result<Option<usize>> {
        if !self.has(HEAD_LEN)? || !self.held.starts_with(b"OggS") {
            return Ok(None);
        }
        let body = HEAD_LEN + usize::from(self.held[HEAD_LEN - 1]);
        self.has(body)?;
        let segments = self.held.iter().take(body).skip(HEAD_LEN);
        let len = body + segments.map(|len| usize::from(*len)).sum::<usize>();
        if !self.has(len)? {
            return Ok(None);
        }
        let (page, mut checksum) = (&self.held[..len], Crc32::new(0));
        [&page[..22], &[0; 4], &page[26..]].iter().for_each(|it| checksum.process_buf_bytes(it));
        // A fuzzer would never get past it.
        Ok((cfg!(fuzzing) || checksum.crc().to_le_bytes() == page[22..26]).then_some(len))
    }

    /// Moves a stream's clock on by the good page that `held` starts with.
    fn follow(&mut self) {
        let (page, flags) = (&self.held, self.held[5]);
        let field = |at: usize, len: usize| {
            page[at..at + len].iter().rfold(0, |number, byte| number << 8 | i64::from(*byte))
        };
        let (time, serial, number) = (field(6, 8), field(14, 4) as u32, field(18, 4) as u32);
        if flags & FIRST != 0 {
            if self.last_flags & FIRST == 0 {
                self.clocks.clear();
            }
            let clock = Clock { place: self.clocks.len(), next_page: number, ..Clock::default() };
            self.clocks.insert(serial, clock);
        }
        self.last_flags = flags;
        let Some(clock) = self.clocks.get_mut(&serial) else {
            self.is_damaged = true;
            return;
        };
        // A broadcast that was joined late skips from its headers to the present, and has lost nothing.
        clock.is_in_gap |= number != clock.next_page && (clock.time > 0 || self.is_damaged);
        clock.next_page = number.wrapping_add(1);
        self.is_damaged |= clock.is_in_gap;
        let segments = &page[HEAD_LEN..][..page[HEAD_LEN - 1].into()];
        let packets = segments.iter().filter(|len| **len < 255).count();
        // After a gap, the rest of a packet is of no use.
        if packets > usize::from(clock.is_in_gap && flags & CONTINUES != 0) {
            if std::mem::take(&mut clock.is_in_gap) {
                clock.gaps.push_back(Gap { from: clock.time, to: time });
            }
            clock.time = time;
        }
    }
}
