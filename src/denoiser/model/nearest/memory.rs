//! What is known of the user's voice: its mean spectrum, lately and over a longer time.
//!
//! It stands still while the user is silent, and so outlasts a silence that an LSTM would not.

use std::array::from_fn;

use crate::denoiser::model::trunk::features::mean;
use crate::denoiser::model::weights::{INPUTS, NEAREST_INPUTS};
use crate::denoiser::nn::curves::ln;

/// It moves once in this many frames.
const TURN: usize = 20;
/// The two spectra are means over this many turns of the user's speech.
const SPANS: [f32; 2] = [8.0, 60.0];
/// Speech counts in full toward the slower one from this share of its level on.
const COUNTS_FROM: f32 = 0.8;
/// While the quicker one is this far above the slower, that forgets this share of its past each turn.
const NEARER: f32 = 1.25;
const FORGOTTEN: f32 = 0.25;
/// In each turn without the user, the quicker one goes this far back to the slower.
const RELAXING: f32 = 0.03;
/// A frame counts from this probability of the user on.
const SURE: f32 = 0.75;
/// Nothing is heard that lies more than 60 dB under the user's level.
const DEPTH: f32 = 0.03;

/// Each band's fourth root of the power, in which one loud moment moves a mean but little.
pub type Roots = [f32; INPUTS];

#[derive(Clone, Copy)]
pub struct Memory {
    spectra: [Roots; 2],
    turns: [f32; 2],
    last: Roots,
    /// Of this turn: the weighted sum of its frames, the sum of the weights, and their number.
    sum: Roots,
    weight: f32,
    frames: usize,
}

impl Memory {
    pub const EMPTY: Self = Self {
        spectra: [[0.0; INPUTS]; 2],
        turns: [0.0; 2],
        last: [0.0; INPUTS],
        sum: [0.0; INPUTS],
        weight: 0.0,
        frames: 0,
    };

    /// The frame against the memory and the last frame, and then the memory itself. While it is empty, the frame stands in.
    #[inline(always)]
    pub fn features(&self, heard: &Roots) -> ([[f32; INPUTS]; 2], [f32; NEAREST_INPUTS]) {
        let [quick, slow] = if self.turns[1] > 0.0 { self.spectra.each_ref() } else { [heard; 2] };
        let (levels, mut known) = ([mean(quick), mean(slow)], [0.0; NEAREST_INPUTS]);
        for band in 0..INPUTS {
            known[band] = 2.0 * ln(slow[band] / levels[1] + DEPTH);
            known[INPUTS + band] = 3.0 * ln(quick[band] / slow[band]).clamp(-1.0, 1.0);
        }
        for (span, level) in levels.into_iter().enumerate() {
            known[2 * INPUTS + span] = 2.0 * ln(mean(heard) / level).clamp(-2.0, 2.0);
            known[2 * INPUTS + 2 + span] = ln(1.0 + self.turns[span]) / 2.0 - 1.0;
        }
        let now = from_fn(|band| 1.5 * ln(heard[band] / levels[1] + DEPTH).min(3.0) + 0.5);
        // How quickly a voice falls away tells how much of it is the room's.
        let rise =
            from_fn(|band| 3.0 * ln(heard[band] / (self.last[band] + 1e-12)).clamp(-1.0, 1.0));
        ([now, rise], known)
    }

    /// `is_user` is how likely the frame holds the user's voice.
    #[inline(always)]
    pub fn add(&mut self, heard: &Roots, is_user: f32) {
        let weight = ((is_user - SURE) / (1.0 - SURE)).max(0.0);
        self.sum.iter_mut().zip(heard).for_each(|(sum, root)| *sum += weight * root);
        (self.weight, self.frames, self.last) = (self.weight + weight, self.frames + 1, *heard);
        if self.frames == TURN {
            self.turn();
        }
    }

    fn turn(&mut self) {
        let share = self.weight / TURN as f32;
        if share > 1e-6 {
            let spectrum = self.sum.map(|sum| sum / self.weight);
            let [quick, slow] = self.spectra.each_ref().map(|it| mean(it));
            self.turns[1] *= 1.0 - FORGOTTEN * share * f32::from(quick > NEARER * slow);
            let counts = (mean(&spectrum) / slow / COUNTS_FROM).min(1.0).powi(8);
            for (span, weight) in [share, share * counts].into_iter().enumerate() {
                self.turns[span] = SPANS[span].min(self.turns[span] + weight);
                move_toward(&mut self.spectra[span], &spectrum, weight / self.turns[span]);
            }
        }
        let [quick, slow] = &mut self.spectra;
        move_toward(quick, slow, RELAXING * (1.0 - share));
        (self.sum, self.weight, self.frames) = ([0.0; INPUTS], 0.0, 0);
    }
}

fn move_toward(known: &mut Roots, new: &Roots, share: f32) {
    known.iter_mut().zip(new).for_each(|(known, new)| *known += share * (new - *known));
}
