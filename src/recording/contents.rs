//! What a recording holds: whether it has a voice, where it is music, and how its channels differ.
//!
//! The quick network runs on it at about 8 kHz, which is all that this needs.

use std::ops::Range;

use super::frames::{FRAME_SECONDS, Frames};
use super::stretches::{self, Marks};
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
    frames: Frames,
    /// Less than a hop of samples.
    waiting: Vec<f32>,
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
            frames: Frames::new(rate, layout.channels, denoiser.latency()),
            denoiser,
            waiting: Vec::new(),
            marks: Vec::new(),
        })
    }

    pub fn add(&mut self, samples: &[f32]) {
        let hop = self.frames.hop_len() * self.step * self.layout.channels;
        self.waiting.extend(samples);
        for piece in self.waiting.chunks_exact(hop) {
            let before = thinned(piece, self.layout.channels, self.step);
            let mut after = before.clone();
            self.denoiser.process(&mut after);
            self.marks.push(self.frames.judge(&before, &after, self.denoiser.is_speech()));
        }
        self.waiting.drain(..self.waiting.len() / hop * hop);
    }

    pub fn finish(self) -> Contents {
        let Self { layout, step, frames, marks, .. } = self;
        let hop_seconds = (frames.hop_len() * step) as f64 / f64::from(layout.rate);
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
            lacks_voice: !stretches::has_voice(&marks, &music, is_harmless),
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
