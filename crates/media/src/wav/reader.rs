//! All the sound that a WAV holds.

use std::io::{self, Read, Seek};

use anyhow::Result;

use super::adpcm::Adpcm;
use super::chunks::Order;
use super::header::{Coding, Header, Layout};
use super::pipe::{Fault, PipeSpans};
use super::samples::Stored;
use super::spans::{Spans, Survey, survey};
use crate::format::Format;
use crate::source::{About, Sample, Source, Track, silenced};
use crate::tags::Tags;

const BUFFER_LEN: usize = 1 << 16;

pub struct WavReader {
    /// The samples alone.
    data: Box<dyn Read>,
    layout: Layout,
    adpcm: Option<Adpcm>,
    about: About,
    /// What was found wrong with the header.
    fault: Fault,
    buffer: Vec<u8>,
    /// Bytes at the start of `buffer` that are not decoded yet.
    held: usize,
    claimed_frames: Option<u64>,
    frames: u64,
}

impl WavReader {
    pub fn of_file(mut file: impl Read + Seek + 'static, track: Option<usize>) -> Result<Self> {
        let Survey { layout, tags, spans, fault } = survey(&mut file)?;
        let len = spans.iter().map(|span| span.end - span.start).sum();
        let fault = fault.map_or_else(Fault::default, |fault| Fault::new(fault.into()));
        Self::new(Box::new(Spans { file, left: spans }), Some(len), layout, tags, fault, track)
    }

    pub fn of_pipe(mut pipe: impl Read + 'static, track: Option<usize>) -> Result<Self> {
        let (mut tags, fault) = (Tags::default(), Fault::default());
        let header = Header::read(&mut pipe, &mut tags)?;
        let spans = Box::new(PipeSpans::new(pipe, &header, fault.clone()));
        let is_plain = matches!(header.layout.coding, Coding::Plain(_));
        let claimed = spans.promised().filter(|len| is_plain && *len > 0);
        let claimed_frames = claimed.map(|len| len / header.layout.unit() as u64);
        Ok(Self { claimed_frames, ..Self::new(spans, None, header.layout, tags, fault, track)? })
    }

    /// Little-endian samples with no header.
    pub fn of_raw(samples: Box<dyn Read>, format: Format) -> Result<Self> {
        let layout = Layout {
            format,
            coding: Coding::Plain(Stored::Linear(format.encoding)),
            order: Order::Little,
        };
        Self::new(samples, None, layout, Tags::default(), Fault::default(), None)
    }

    fn new(
        data: Box<dyn Read>,
        len: Option<u64>,
        layout: Layout,
        tags: Tags,
        fault: Fault,
        track: Option<usize>,
    ) -> Result<Self> {
        let Layout { format, coding, .. } = layout;
        let adpcm = match coding {
            Coding::Adpcm(blocks) => Some(Adpcm::new(blocks, format.rate)?),
            Coding::Plain(_) => None,
        };
        let frames = len.filter(|_| adpcm.is_none()).map(|len| len / layout.unit() as u64);
        Ok(Self {
            data,
            about: About { format, tags, track: Track::choose(track, 1)?, frames },
            buffer: vec![0; BUFFER_LEN.max(layout.unit())],
            layout,
            adpcm,
            fault,
            held: 0,
            claimed_frames: None,
            frames: 0,
        })
    }

    /// Gives whole frames as soon as there are any.
    fn next<T: Sample>(&mut self, samples: &mut Vec<T>) -> Result<bool> {
        let unit = self.layout.unit();
        while self.held < unit {
            match self.data.read(&mut self.buffer[self.held..]) {
                Ok(0) => break,
                Ok(count) => self.held += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        // The last block of ADPCM may be short.
        let is_last_block = self.held < unit && self.adpcm.is_some();
        let whole = if is_last_block { self.held } else { self.held - self.held % unit };
        let bytes = &mut self.buffer[..whole];
        if let Some(adpcm) = &mut self.adpcm {
            adpcm.decode(bytes, samples)?;
        } else if let Coding::Plain(stored) = self.layout.coding {
            if self.layout.order == Order::Big {
                bytes.chunks_mut(stored.width()).for_each(<[u8]>::reverse);
            }
            stored.decode(bytes, samples);
        }
        self.buffer.copy_within(whole..self.held, 0);
        self.held -= whole;
        self.frames += (samples.len() / self.layout.format.channels) as u64;
        Ok(whole > 0)
    }
}

impl Source for WavReader {
    fn about(&self) -> &About {
        &self.about
    }

    fn claimed_frames(&self) -> Option<u64> {
        self.claimed_frames
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.next(samples)
    }

    fn read_exactly(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        self.next(samples)
    }

    fn warning(&self) -> Option<String> {
        if let Some(adpcm) = self.adpcm.as_ref().filter(|adpcm| adpcm.lost > 0) {
            return Some(silenced(adpcm.lost, self.layout.format.rate));
        }
        let cause = match self.fault.get().copied() {
            Some(fault) => fault,
            None if self.held > 0 => "it is cut short in the middle of a sample",
            None => return None,
        };
        Some(format!("{cause}; all {} samples that it holds were read", self.frames))
    }
}
