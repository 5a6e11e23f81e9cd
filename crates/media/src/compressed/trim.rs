//! Takes off what an encoder put before and after the sound, and nothing more.

use std::ops::Range;

use symphonia::core::formats::Track;

use crate::source::Sample;

#[derive(Default)]
pub struct Trim {
    /// The decoded frames that are meant to be heard.
    heard: Range<u64>,
    /// The frames that should follow them. If another number do, the count was wrong, and all stay.
    /// `None` for an edit, which may end anywhere.
    padding: Option<u64>,
    held: Vec<f64>,
    channels: usize,
}

impl Trim {
    /// `edit` is in seconds, and `lead_in` is what the codec's own header asks for.
    pub fn new(track: &Track, edit: Option<Range<f64>>, lead_in: u64, rate: u32) -> Self {
        let frame = |seconds: f64| (seconds * f64::from(rate)).round() as u64;
        if let Some(edit) = edit {
            // The edit's end is often rounded up to a millisecond, and the track's own is exact.
            let exact =
                track.num_frames.filter(|end| end.abs_diff(frame(edit.end)) <= frame(0.001));
            let heard = frame(edit.start)..exact.unwrap_or(frame(edit.end));
            return Self { heard, ..Self::default() };
        }
        let start = track.delay.map_or(lead_in, u64::from);
        let counted = track.num_frames.filter(|_| track.padding.is_some());
        let heard = start..counted.map_or(u64::MAX, |frames| frames.saturating_add(start));
        Self { heard, padding: Some(track.padding.unwrap_or(0).into()), ..Self::default() }
    }

    /// `samples` begin at the decoded frame `start`.
    pub fn apply<T: Sample>(&mut self, samples: &mut Vec<T>, start: u64, channels: usize) {
        self.channels = channels;
        let count = (samples.len() / channels) as u64;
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
