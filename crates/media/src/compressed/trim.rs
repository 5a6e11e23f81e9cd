//! Takes off what an encoder put before and after the sound, and nothing more.

use std::ops::Range;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::formats::well_known::{FORMAT_ID_MKV, FORMAT_ID_OGG};

use super::demuxer::Demuxer;
use super::part::Part;
use crate::source::{Lacking, Sample};

/// Every AAC encoder's lead-in is a multiple of this many frames: 1024, 1600, 2048 or 2112.
const AAC_LEAD_IN_UNIT: u64 = 64;
/// No encoder's is longer, and ffmpeg believes no more.
const LONGEST_LEAD_IN: u64 = 16_384;

#[derive(Default)]
pub struct Trim {
    /// The decoded frames that are meant to be heard.
    heard: Range<u64>,
    /// The frames that should follow them. If another number do, the count was wrong, and all stay.
    /// `None` for an edit, which may end anywhere.
    padding: Option<u64>,
    /// The decoded frames so far.
    position: u64,
    held: Vec<f64>,
    channels: usize,
}

impl Trim {
    /// For the part that has just begun. `lead_in` is what the codec's own header asks for.
    pub fn new(demuxer: &mut Demuxer, lead_in: u64, rate: u32) -> Result<Self> {
        let Demuxer { part, edit, gapless, .. } = demuxer;
        let frame = |seconds: f64| (seconds * f64::from(rate)).round() as u64;
        let is_aac = part.parameters.codec == CODEC_ID_AAC;
        let tagged = gapless.as_deref().filter(|_| is_aac).and_then(gapless_counts);
        if let Some(edit) = edit.as_ref().filter(|edit| edit.start > 0.0 || tagged.is_none()) {
            // The edit's end is often rounded up to a millisecond, and the track's own is exact.
            let exact =
                part.track.num_frames.filter(|end| end.abs_diff(frame(edit.end)) <= frame(0.001));
            let heard = frame(edit.start)..exact.unwrap_or(frame(edit.end));
            return Ok(Self { heard, ..Self::default() });
        }
        let (start, padding, frames) = match part.format {
            // The decoder drops Vorbis's lead-in, and the last packet gives the padding.
            FORMAT_ID_OGG => (lead_in, 0, None),
            FORMAT_ID_MKV if is_aac => (matroska_lead_in(part, rate)?, 0, None),
            _ => tagged.unwrap_or_else(|| {
                let track = &part.track;
                let counted = track.num_frames.filter(|_| track.padding.is_some());
                (track.delay.map_or(lead_in, u64::from), track.padding.unwrap_or(0).into(), counted)
            }),
        };
        let heard = start..frames.map_or(u64::MAX, |frames| frames.saturating_add(start));
        Ok(Self { heard, padding: Some(padding), ..Self::default() })
    }

    /// `samples` are the next that were decoded.
    pub fn apply<T: Sample>(&mut self, samples: &mut Vec<T>, channels: usize) {
        self.channels = channels;
        let (start, count) = (self.position, (samples.len() / channels) as u64);
        self.position += count;
        let place = |frame: u64| frame.saturating_sub(start).min(count) as usize * channels;
        let (first, end) = (place(self.heard.start), place(self.heard.end));
        let beyond = (start + count).saturating_sub(self.heard.end);
        match self.padding {
            Some(padding) if beyond > padding => {
                self.heard.end = u64::MAX;
                samples.splice(..first, self.held.drain(..).map(T::from_sample));
                return;
            }
            Some(_) => self.held.extend(samples[end..].iter().map(|sample| (*sample).into())),
            None => {}
        }
        samples.truncate(end);
        samples.drain(..first.min(end));
    }

    /// Gives back what was held as padding, if it turned out not to be that.
    pub fn end<T: Sample>(&mut self, samples: &mut Vec<T>) {
        let held = std::mem::take(&mut self.held);
        if self.padding.is_some_and(|padding| padding * self.channels as u64 != held.len() as u64) {
            samples.extend(held.into_iter().map(T::from_sample));
        }
    }
}

/// The lead-in, padding and length in an `iTunSMPB` tag, which follow a zero, in hexadecimal.
fn gapless_counts(tag: &str) -> Option<(u64, u64, Option<u64>)> {
    let mut counts = tag.split_whitespace().skip(1).map(|it| u64::from_str_radix(it, 16).ok());
    let (lead_in, padding, frames) = (counts.next()??, counts.next()??, counts.next()??);
    (lead_in.max(padding) < LONGEST_LEAD_IN).then_some((lead_in, padding, Some(frames)))
}

/// symphonia takes the codec's delay off each time stamp, in whole milliseconds, and does not tell it.
fn matroska_lead_in(part: &mut Part, rate: u32) -> Result<u64> {
    let start = part.peek(0)?.map(|packet| packet.pts);
    let seconds = start.and_then(|start| part.seconds(start)).unwrap_or(0.0);
    let frames = (-seconds * f64::from(rate)) as u64;
    ensure!(
        seconds <= 0.0 && frames < LONGEST_LEAD_IN,
        Lacking("AAC that does not start with its file".into())
    );
    Ok(frames.next_multiple_of(AAC_LEAD_IN_UNIT))
}
