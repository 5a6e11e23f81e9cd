//! What a recording holds: whether it has a voice, where it is music, and how its channels differ.
//!
//! The quick network runs on it at about 8 kHz, which is all that this needs. Once a mono recording
//! is known to hold talk, only its music is left to find. So the network then rests, except near notes.

use std::collections::VecDeque;
use std::ops::Range;

use super::frames::Frames;
use super::notes::{Heard, Notes};
use super::spectra::FRAME_SECONDS;
use super::stretches::{self, AROUND, Marks, PART};
use crate::chain::Layout;
use crate::denoiser::{Denoiser, Gate, Settings};
use crate::error::Error;

const RATE: u32 = 8_000;
/// With this share of all the sound kept, the network does no harm, as to a sung note.
const HARMLESS: f64 = 0.8;
/// The shares of the voice's frames that must differ between the channels, or in which each of two
/// must be far the louder, for the channels to hold different sources.
const UNLIKE_SHARE: f64 = 0.4;
const LEADING_SHARE: f64 = 0.1;
/// Notes are heard this many frames ahead of the network, so that it wakes before any music starts.
const AHEAD: usize = 4 * AROUND;
/// So many frames after the last sign of music, the network too has passed that music's end.
const PASSED: usize = AHEAD + AROUND;

#[derive(Default)]
pub struct Contents {
    pub lacks_voice: bool,
    /// In seconds.
    pub music: Vec<Range<f64>>,
    pub has_separate_sources: bool,
}

pub struct Listener {
    layout: Layout,
    /// So many of the recording's frames make one of the network's.
    step: usize,
    denoiser: Denoiser,
    notes: Notes,
    frames: Frames,
    /// Less than a hop of samples.
    waiting: Vec<f32>,
    /// The hops that the network has yet to reach.
    ahead: VecDeque<(Vec<f32>, Heard)>,
    frames_since_notes: usize,
    has_talk: bool,
    marks: Vec<Marks>,
}

impl Listener {
    pub fn new(layout: Layout) -> Result<Self, Error> {
        let step = (layout.rate / RATE).max(1);
        let (rate, settings) = (layout.rate / step, Settings::default().with_gate(Gate::Off)?);
        let denoiser = Denoiser::with_channels(&settings, rate, layout.channels)?;
        Ok(Self {
            layout,
            step: step as usize,
            notes: Notes::new(rate, layout.channels, denoiser.latency()),
            frames: Frames::new(rate, layout.channels),
            denoiser,
            waiting: Vec::new(),
            ahead: VecDeque::new(),
            frames_since_notes: usize::MAX,
            has_talk: false,
            marks: Vec::new(),
        })
    }

    pub fn add(&mut self, samples: &[f32]) {
        let hop = self.notes.hop_len() * self.step * self.layout.channels;
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.extend(samples);
        for piece in waiting.chunks_exact(hop) {
            self.hear(thinned(piece, self.layout.channels, self.step));
        }
        waiting.drain(..waiting.len() / hop * hop);
        self.waiting = waiting;
    }

    fn hear(&mut self, hop: Vec<f32>) {
        let heard = self.notes.hear(&hop);
        if self.layout.channels > 1 {
            // A second speaker may come in on another channel at any time.
            return self.judge(hop, heard);
        }
        self.ahead.push_back((hop, heard));
        self.frames_since_notes = if self.ends_in_notes(2 * AROUND + 1) {
            0
        } else {
            self.frames_since_notes.saturating_add(1)
        };
        if self.ahead.len() > AHEAD {
            self.follow();
        }
    }

    fn ends_in_notes(&self, frames: usize) -> bool {
        stretches::may_be_music(self.ahead.iter().rev().take(frames).map(|it| it.1.is_note))
    }

    /// Brings the network one hop on, unless it may rest.
    fn follow(&mut self) {
        let Some((hop, heard)) = self.ahead.pop_front() else { return };
        if self.has_talk && self.frames_since_notes > PASSED {
            return self.marks.push(Marks::default());
        }
        self.judge(hop, heard);
        if self.marks.len().is_multiple_of(PART) && self.frames_since_notes > PASSED + PART {
            self.has_talk |= stretches::is_talk(&self.marks[self.marks.len() - PART..]);
        }
    }

    fn judge(&mut self, mut hop: Vec<f32>, heard: Heard) {
        self.denoiser.process(&mut hop);
        self.marks.push(self.frames.judge(heard, &hop, self.denoiser.is_speech()));
    }

    pub fn finish(mut self) -> Contents {
        // The last frames have fewer around them.
        if (AROUND..=2 * AROUND).any(|frames| self.ends_in_notes(frames)) {
            self.frames_since_notes = 0;
        }
        (0..self.ahead.len()).for_each(|_| self.follow());
        let Self { layout, step, notes, frames, has_talk, marks, .. } = self;
        let hop_seconds = (notes.hop_len() * step) as f64 / f64::from(layout.rate);
        // A mark is for a frame that ends a hop after its own start.
        let time = |mark: usize| {
            if mark == marks.len() {
                (mark + 1) as f64 * hop_seconds
            } else {
                (mark as f64 * hop_seconds - FRAME_SECONDS / 2.0).max(0.0)
            }
        };
        let tally = &frames.tally;
        let share = |count: u64| count as f64 / tally.voiced.max(1) as f64;
        let is_harmless = tally.kept_power > HARMLESS * tally.power;
        let music = stretches::music(&marks);
        let leaders = tally.leading.iter().filter(|count| share(**count) > LEADING_SHARE).count();
        let are_unlike = share(tally.unlike) > UNLIKE_SHARE && !layout.is_surround;
        Contents {
            lacks_voice: !has_talk && !stretches::has_voice(&marks, &music, is_harmless),
            music: music.into_iter().map(|it| time(it.start)..time(it.end)).collect(),
            has_separate_sources: are_unlike || leaders > 1,
        }
    }
}

/// The mean of each `step` frames. What folds down from above 4 kHz is faint beside a voice's harmonics.
fn thinned(samples: &[f32], channels: usize, step: usize) -> Vec<f32> {
    let mut means = Vec::with_capacity(samples.len() / step);
    for run in samples.chunks_exact(channels * step) {
        let mean = |channel| {
            (0..step).map(|frame| run[frame * channels + channel]).sum::<f32>() / step as f32
        };
        means.extend((0..channels).map(mean).map(|x| if x.is_finite() { x } else { 0.0 }));
    }
    means
}
