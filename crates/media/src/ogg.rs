//! Opus, Vorbis and FLAC in Ogg.
//!
//! symphonia's demuxer drops a damaged page without a word, and all that follows comes early. Here
//! the next page's time stamp says how much was lost.

mod pages;
mod stream;

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::source::{About, Lacking, Source, Track, cut_short, silenced};
use super::tags::Tags;
use pages::{Page, Pages};
use stream::Stream;

/// The most silence handed on at once, in frames.
const SILENCE_LEN: u64 = 4_096;

pub struct OggReader<R> {
    pages: Pages<R>,
    /// A page that was read before its turn.
    ahead: Option<Page>,
    stream: Stream,
    about: About,
    /// A page's sound, and the silence that is to come before it.
    waiting: Vec<f32>,
    owed: u64,
    frames: u64,
    lost: u64,
}

impl<R: Read> OggReader<R> {
    pub fn new(input: R, wanted: Option<usize>) -> Result<Self> {
        let (mut pages, mut ahead, mut tags) = (Pages::new(input), None, Tags::default());
        let (track, stream) = open(&mut pages, &mut ahead, wanted, &mut tags)?;
        let about = About { format: stream.format(), tags, track, frames: None };
        Ok(Self { pages, ahead, stream, about, waiting: Vec::new(), owed: 0, frames: 0, lost: 0 })
    }

    /// Returns false at the end.
    fn take_page(&mut self) -> Result<bool> {
        match self.ahead.take().map_or_else(|| self.pages.next(), |page| Ok(Some(page)))? {
            // Streams may be chained, one after another.
            Some(page) if page.is_first => {
                self.ahead = Some(page);
                let wanted = Some(self.about.track.index + 1);
                self.stream =
                    open(&mut self.pages, &mut self.ahead, wanted, &mut Tags::default())?.1;
            }
            Some(page) => self.owed = self.stream.decode(&page, &mut self.waiting)?,
            None => {
                let Some(damaged) = self.pages.damaged.take() else { return Ok(false) };
                self.owed = self.stream.lost_up_to(&damaged);
            }
        }
        let (now, first) = (self.stream.format(), self.about.format);
        ensure!(
            (now.rate, now.channels) == (first.rate, first.channels),
            Lacking::changing_format()
        );
        Ok(true)
    }
}

impl<R: Read> Source for OggReader<R> {
    fn about(&self) -> &About {
        &self.about
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        if self.owed == 0 && self.waiting.is_empty() && !self.take_page()? {
            return Ok(false);
        }
        let (silence, channels) = (self.owed.min(SILENCE_LEN), self.about.format.channels);
        if silence > 0 {
            samples.resize(silence as usize * channels, 0.0);
            (self.owed, self.lost) = (self.owed - silence, self.lost + silence);
        } else {
            std::mem::swap(samples, &mut self.waiting);
        }
        self.frames += (samples.len() / channels) as u64;
        Ok(true)
    }

    fn warning(&self) -> Option<String> {
        if self.lost > 0 {
            return Some(silenced(self.lost, self.about.format.rate));
        }
        (self.pages.is_cut || self.stream.is_damaged).then(|| cut_short(self.frames))
    }
}

/// Reads the first page of every stream, and then the rest of the chosen one's headers.
fn open(
    pages: &mut Pages<impl Read>,
    ahead: &mut Option<Page>,
    wanted: Option<usize>,
    tags: &mut Tags,
) -> Result<(Track, Stream)> {
    const NO_HEADER: &str = "its Ogg header is cut short or damaged";
    let mut next =
        || ahead.take().map_or_else(|| pages.next(), |page| Ok(Some(page)))?.context(NO_HEADER);
    let (mut page, mut firsts) = (next()?, Vec::new());
    ensure!(page.is_first, NO_HEADER);
    while page.is_first {
        ensure!(firsts.len() < 64, "it has too many streams");
        firsts.extend(Some(page).filter(stream::is_sound));
        page = next()?;
    }
    let track = Track::choose(wanted, firsts.len())?;
    let mut page = Some(page);
    let stream =
        Stream::new(&firsts[track.index], || page.take().map_or_else(&mut next, Ok), tags)?;
    *ahead = page;
    Ok((track, stream))
}
