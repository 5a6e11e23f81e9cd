//! A track's packets in order, through every part of a file, with the holes between them.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Result, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::formats::well_known::FORMAT_ID_FLAC;
use symphonia::core::io::ReadOnlySource;

use super::joined::Joined;
use super::pages::Pages;
use super::part::{Container, Part, probe};
use super::unfinished::Finished;
use super::{metadata, mp4};
use crate::input::Stream;
use crate::signature::Signature;
use crate::source::Lacking;
use crate::tags::Tags;

/// The longest hole that time stamps are believed about, in seconds.
const LONGEST_HOLE: u64 = 600;
/// A FLAC stream that starts later than this, in frames, was joined late and has lost nothing.
const LONGEST_FIRST_HOLE: u64 = 1 << 14;
const MOST_PAGE_PACKETS: usize = 255;

pub enum Step {
    /// The last `padding` frames of a packet only fill it up.
    Packet { data: Box<[u8]>, frames: u64, padding: u64 },
    /// Frames that were lost.
    Hole(u64),
    /// The next part has begun.
    Part,
}

pub struct Demuxer {
    pub part: Part,
    pub tags: Tags,
    /// The text of Apple's tag that gives an encoder's lead-in and padding.
    pub gapless: Option<String>,
    /// What an MP4 says is to be heard, in seconds.
    pub edit: Option<Range<f64>>,
    wanted: Option<usize>,
    joined: Option<Joined>,
    pages: Option<Pages>,
    was_cut: bool,
}

impl Demuxer {
    pub fn of_file(mut file: File, signature: Signature, wanted: Option<usize>) -> Result<Self> {
        file.rewind()?;
        if signature == Signature::Ogg {
            return Self::of_pipe(Box::new(file), signature, wanted);
        }
        let finished = Finished::new(file.try_clone()?)?;
        let (was_cut, whole) = (finished.is_cut, probe(Box::new(finished)));
        if Joined::magic(signature).is_some() {
            // Some tags are at the end, where a stream cannot look.
            let tags = whole.map(|mut container| metadata::tags(&mut *container));
            file.rewind()?;
            let this = Self::of_pipe(Box::new(file), signature, wanted)?;
            return Ok(Self { tags: tags.unwrap_or(this.tags), ..this });
        }
        let mut this = Self { was_cut, ..Self::new(whole?, wanted, None, None)? };
        if signature == Signature::Mp4 {
            // The container shares this file's position.
            let position = file.stream_position()?;
            let mut edits = mp4::edits(&mut file, this.part.track.id).unwrap_or_default();
            this.was_cut = mp4::is_cut(&mut file);
            file.seek(SeekFrom::Start(position))?;
            ensure!(
                edits.len() <= 1,
                Lacking("sound that was edited without being saved anew".into())
            );
            this.edit = edits.pop();
        }
        Ok(this)
    }

    pub fn of_pipe(pipe: Stream, signature: Signature, wanted: Option<usize>) -> Result<Self> {
        if signature == Signature::Ogg {
            let pages = Pages::new(pipe);
            let container = streamed(Box::new(pages.clone()));
            // To symphonia, a stream of a codec that it lacks is all header.
            ensure!(container.is_ok() || pages.is_damaged(), Lacking("an uncommon codec".into()));
            Self::new(container?, wanted, None, Some(pages))
        } else if let Some(magic) = Joined::magic(signature) {
            let joined = Joined::new(pipe, magic);
            Self::new(streamed(Box::new(joined.clone()))?, wanted, Some(joined), None)
        } else {
            Self::new(streamed(pipe)?, wanted, None, None)
        }
    }

    fn new(
        mut container: Container,
        wanted: Option<usize>,
        joined: Option<Joined>,
        pages: Option<Pages>,
    ) -> Result<Self> {
        let (gapless, tags) = (metadata::gapless(&mut *container), metadata::tags(&mut *container));
        let part = Part::new(container, wanted, pages.as_ref())?;
        Ok(Self { part, tags, gapless, edit: None, wanted, joined, pages, was_cut: false })
    }

    pub fn next(&mut self) -> Result<Option<Step>> {
        let longest = LONGEST_HOLE * u64::from(self.part.parameters.sample_rate.unwrap_or(0));
        if let Some(frames) = self.hole()?.filter(|frames| (1..=longest).contains(frames)) {
            return Ok(Some(Step::Hole(frames)));
        }
        let Some(packet) = self.part.take()? else {
            return Ok(self.open_next_part()?.then_some(Step::Part));
        };
        // Only Ogg's last time stamp is believed over the packets themselves.
        let is_padded =
            self.pages.is_some() && !packet.trim_end.is_zero() && self.part.peek(0)?.is_none();
        let padding = if is_padded { packet.trim_end.get() } else { 0 };
        Ok(Some(Step::Packet { frames: packet.block_dur().get(), data: packet.data, padding }))
    }

    /// Whether any of it was missing, once all has been read.
    pub fn is_cut(&self) -> bool {
        self.was_cut || self.part.is_cut() || self.pages.as_ref().is_some_and(Pages::is_damaged)
    }

    /// The frames that are missing before the next packet. It tells of each hole once.
    fn hole(&mut self) -> Result<Option<u64>> {
        let part = &mut self.part;
        let Some(start) = part.peek(0)?.map(|packet| packet.pts) else { return Ok(None) };
        if part.format == FORMAT_ID_FLAC {
            // symphonia drops a damaged frame without a word, but each frame knows its place.
            return Ok(match part.end.replace(start) {
                Some(end) => start.duration_from(end).map(|hole| hole.get()),
                None => u64::try_from(start.get()).ok().filter(|it| *it <= LONGEST_FIRST_HOLE),
            });
        }
        let gap = self.pages.as_ref().and_then(|it| it.gap_at(part.track.id, start.get()));
        let Some(gap) = gap else { return Ok(None) };
        // What the page after the gap does not hold of that time is lost.
        let mut lost = gap.to.saturating_sub(gap.from);
        for skipped in 0..MOST_PAGE_PACKETS {
            let Some(packet) = part.peek(skipped)?.filter(|it| it.pts.get() < gap.to) else {
                break;
            };
            lost = lost.saturating_sub_unsigned(packet.dur.get());
        }
        Ok(lost.try_into().ok())
    }

    /// Returns false if there is none.
    fn open_next_part(&mut self) -> Result<bool> {
        let mut next = self.part.next_link.take();
        if let Some(joined) = &mut self.joined
            && joined.advance()?
        {
            next = Some(streamed(Box::new(joined.clone()))?);
        }
        let Some(container) = next else { return Ok(false) };
        let part = Part::new(container, self.wanted, self.pages.as_ref())?;
        let shape =
            |it: &AudioCodecParameters| (it.sample_rate, it.channels.as_ref().map(Channels::count));
        ensure!(
            shape(&part.parameters) == shape(&self.part.parameters),
            Lacking::changing_format()
        );
        self.was_cut |= std::mem::replace(&mut self.part, part).is_cut();
        Ok(true)
    }
}

fn streamed(stream: Stream) -> Result<Container> {
    probe(Box::new(ReadOnlySource::new(stream)))
}
