//! The head that tells music from talk and noise, as in `training/music.py`.
//!
//! It runs through a whole file before the trunk does, so it has a cheap view of its own: the sound
//! under 4 kHz, every 32 ms, in frames long enough to resolve notes.

use std::array::from_fn;
use std::f32::consts::PI;

use super::places::Triangles;
use super::trunk::features::mean;
use super::trunk::layout::centres;
use super::weights::{MUSIC_BANDS, MUSIC_LIKENESSES, MUSIC_OUTPUTS, Model};
use crate::denoiser::analysis::history::tame;
use crate::denoiser::nn::curves::{ln, sigmoid, tanh};
use crate::denoiser::nn::recurrent::Recurrent;
use crate::denoiser::transform::{Bins, Transform};
use crate::simd::{sum, vectorised};

/// The sound is thinned to this rate, or to the least over it that takes a whole step.
const RATE: u32 = 8_000;
const HOP_SECONDS: f64 = 0.032;
const BINS: usize = 256;
/// The spectrum's ripple is taken against the mean of this many bins to either side.
const NEAR: usize = 4;
/// In each quarter of the spectrum, it is compared with that of so many frames before.
const LAGS: [usize; 4] = [0, 1, 3, 8];
const QUARTER: usize = BINS / 4;
const LOUDNESS_FRAMES: f32 = 48.0;

#[derive(Clone, Copy, Default)]
pub struct Verdict {
    /// How likely the frame holds each.
    pub music: f32,
    pub voice: f32,
    /// On a scale of its own.
    pub power: f32,
}

pub struct MusicHead {
    /// So many frames of the input make one thinned sample.
    step: usize,
    /// Each channel's thinned frame, two hops long.
    frames: Vec<Vec<f32>>,
    /// The input of this hop, and how many of its frames have come.
    hop: Vec<f32>,
    filled: usize,
    window: Vec<f32>,
    transform: Transform,
    bins: Bins,
    pool: Triangles<MUSIC_BANDS>,
    recurrent: Recurrent,
    past: Past,
}

struct Past {
    frames: f32,
    loudness: f32,
    level: [f32; MUSIC_BANDS],
    /// Newest first.
    ripples: [[f32; BINS]; LAGS[3] + 1],
}

impl Past {
    const NONE: Self =
        Self { frames: 0.0, loudness: 0.0, level: [0.0; MUSIC_BANDS], ripples: [[0.0; BINS]; _] };
}

impl MusicHead {
    pub fn new(model: &'static Model, rate: u32, channels: usize) -> Self {
        let step = (rate / RATE).max(1);
        let hop = (HOP_SECONDS * f64::from(rate / step) / 4.0).round() as usize * 4;
        let hz: [f64; BINS] = from_fn(|bin| bin as f64 / (2.0 * HOP_SECONDS));
        Self {
            step: step as usize,
            frames: vec![vec![0.0; 2 * hop]; channels],
            hop: vec![0.0; step as usize * hop * channels],
            filled: 0,
            window: (0..2 * hop)
                .map(|at| (PI * at as f32 / (2 * hop) as f32).sin().powi(2))
                .collect(),
            transform: Transform::new(2 * hop),
            bins: Bins::zeros(hop + 1),
            pool: Triangles::sums(&centres([40.0, 3_800.0], 500.0), &hz, |_| true),
            recurrent: Recurrent::new(&model.music),
            past: Past::NONE,
        }
    }

    /// The frames of input for each verdict.
    pub fn hop_len(&self) -> usize {
        self.step * self.window.len() / 2
    }

    pub fn restart(&mut self) {
        self.frames.iter_mut().for_each(|frame| frame.fill(0.0));
        self.recurrent.restart();
        (self.filled, self.past) = (0, Past::NONE);
    }

    /// Takes whole interleaved frames. Returns the last verdict that they complete, if any.
    pub fn hear(&mut self, mut samples: &[f32]) -> Option<Verdict> {
        let (channels, mut verdict) = (self.frames.len(), None);
        while !samples.is_empty() {
            let count = (samples.len() / channels).min(self.hop_len() - self.filled);
            let (now, later) = samples.split_at(count * channels);
            let tamed = &mut self.hop[self.filled * channels..];
            vectorised(
                #[inline(always)]
                || tamed.iter_mut().zip(now).for_each(|(slot, sample)| *slot = tame(*sample)),
            );
            (samples, self.filled) = (later, (self.filled + count) % self.hop_len());
            if self.filled == 0 {
                verdict = Some(vectorised(
                    #[inline(always)]
                    || self.judge(),
                ));
            }
        }
        verdict
    }

    /// Digital silence is neither, and changes no state.
    #[inline(always)]
    fn judge(&mut self) -> Verdict {
        let (mut power, mut logits) = (self.spectrum(), [0.0; MUSIC_OUTPUTS]);
        let own = mean(&power);
        if own < 1e-20 {
            return Verdict::default();
        }
        let Past { frames, loudness, level, ripples } = &mut self.past;
        *frames = LOUDNESS_FRAMES.min(*frames + 1.0);
        *loudness += (own - *loudness) / *frames;
        power.iter_mut().for_each(|power| *power /= *loudness);
        let before = std::mem::replace(level, self.pool.pool(&power).map(|it| ln(it + 1e-4) / 4.0));
        let bands = [*level, from_fn(|band| 2.0 * (level[band] - before[band]))];
        let logs = power.map(|it| ln(it + 1e-3));
        ripples.rotate_right(1);
        ripples[0] = from_fn(|bin| {
            logs[bin] - mean(&logs[bin.saturating_sub(NEAR)..BINS.min(bin + NEAR + 1)])
        });
        let likeness: [f32; MUSIC_LIKENESSES] = from_fn(|index| {
            let [now, then] = [0, LAGS[index / 4]].map(|lag| &ripples[lag][index % 4 * QUARTER..]);
            let products: [f32; QUARTER] = from_fn(|bin| now[bin] * then[bin]);
            3.0 * tanh(sum(&products) / (2 * QUARTER) as f32)
        });
        self.recurrent.step([bands.as_flattened(), &likeness], &mut logits);
        Verdict { music: sigmoid(2.0 * logits[0]), voice: sigmoid(2.0 * logits[1]), power: own }
    }

    /// Moves the frames on by the hop that has come. Returns the power of all channels.
    #[inline(always)]
    fn spectrum(&mut self) -> [f32; BINS] {
        let (mut power, hop) = ([0.0; BINS], self.window.len() / 2);
        let channels = self.frames.len();
        for (channel, frame) in self.frames.iter_mut().enumerate() {
            frame.copy_within(hop.., 0);
            frame[hop..].fill(0.0);
            // Phase by phase, so that no sum waits for the one before it.
            for phase in 0..self.step {
                let runs = self.hop.chunks_exact(self.step * channels);
                let at = phase * channels + channel;
                frame[hop..].iter_mut().zip(runs).for_each(|(sum, run)| *sum += run[at]);
            }
            let windowed = frame.iter().zip(&self.window).map(|(x, weight)| x * weight);
            self.transform.samples().iter_mut().zip(windowed).for_each(|(slot, x)| *slot = x);
            self.transform.forward(&mut self.bins);
            for ((sum, re), im) in power.iter_mut().zip(&self.bins.re).zip(&self.bins.im) {
                *sum += re * re + im * im;
            }
        }
        power
    }
}
