//! What is usual of the user's voice: its spectrum, wetness and pitch, lately and over a longer time.
//!
//! It stands still while the user is silent, and so outlasts a silence that an LSTM would not.

use std::array::from_fn;

use crate::denoiser::model::trunk::features::mean;
use crate::denoiser::model::weights::{INPUTS, NEAREST_INPUTS, TRAITS};
use crate::denoiser::nn::curves::ln;

/// It moves once in this many frames.
const TURN: usize = 20;
/// The two means are over this many turns of the user's speech.
const SPANS: [f32; 2] = [8.0, 60.0];
/// Speech that is this much wetter than the slower mean counts half toward it. While the quicker one
/// is this much drier, someone nearer speaks, and the slower forgets a share of its past each turn.
const FARTHER: f32 = 0.5;
const FORGOTTEN: f32 = 0.25;
/// In each turn without the user, the quicker one goes this far back to the slower.
const RELAXING: f32 = 0.03;
/// A frame counts from this probability of the user on.
const SURE: f32 = 0.75;
/// Nothing is heard that lies more than 60 dB under the user's level.
const DEPTH: f32 = 0.03;

/// Each band's fourth root of the power.
pub type Roots = [f32; INPUTS];
/// The roots, or in a mean their logarithms, which a loud moment moves but little. Then the traits.
type Voice = [f32; INPUTS + TRAITS];
const WET: usize = INPUTS;

#[derive(Clone, Copy)]
pub struct Memory {
    means: [Voice; 2],
    /// The means' roots.
    spectra: [Roots; 2],
    turns: [f32; 2],
    last: Roots,
    /// Of this turn: the weighted sum of its frames, the sum of the weights, and their number.
    sum: Voice,
    weight: f32,
    frames: usize,
}

impl Memory {
    pub const EMPTY: Self = Self {
        means: [[0.0; _]; 2],
        spectra: [[0.0; INPUTS]; 2],
        turns: [0.0; 2],
        last: [0.0; INPUTS],
        sum: [0.0; _],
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
            for (at, value) in self.means[span][INPUTS..].iter().enumerate() {
                known[2 * INPUTS + 4 + TRAITS * span + at] = 3.0 * value;
            }
        }
        let now = from_fn(|band| 1.5 * ln(heard[band] / levels[1] + DEPTH).min(3.0) + 0.5);
        // How quickly a voice falls away tells how much of it is the room's.
        let rise =
            from_fn(|band| 3.0 * ln(heard[band] / (self.last[band] + 1e-12)).clamp(-1.0, 1.0));
        ([now, rise], known)
    }

    /// `is_user` is how likely the frame holds the user's voice.
    #[inline(always)]
    pub fn add(&mut self, heard: &Roots, traits: &[f32], is_user: f32) {
        let weight = ((is_user - SURE) / (1.0 - SURE)).max(0.0);
        let frame = heard.iter().chain(traits);
        self.sum.iter_mut().zip(frame).for_each(|(sum, value)| *sum += weight * value);
        (self.weight, self.frames, self.last) = (self.weight + weight, self.frames + 1, *heard);
        if self.frames == TURN {
            self.turn();
        }
    }

    pub fn has_someone_nearer(&self) -> bool {
        self.means[0][WET] < self.means[1][WET] - FARTHER
    }

    fn turn(&mut self) {
        let share = self.weight / TURN as f32;
        if share > 1e-6 {
            let mut new = self.sum.map(|sum| sum / self.weight);
            new[..INPUTS].iter_mut().for_each(|root| *root = ln(*root + 1e-12));
            let slow = self.means[1][WET];
            let farther = (new[WET] - slow).max(0.0) * f32::from(self.turns[1] > 0.0) / FARTHER;
            self.turns[1] *= 1.0 - FORGOTTEN * share * f32::from(self.has_someone_nearer());
            for (span, weight) in [share, share / (1.0 + farther.powi(4))].into_iter().enumerate() {
                self.turns[span] = SPANS[span].min(self.turns[span] + weight);
                move_toward(&mut self.means[span], &new, weight / self.turns[span]);
            }
        }
        let [quick, slow] = &mut self.means;
        move_toward(quick, slow, RELAXING * (1.0 - share));
        self.spectra = self.means.each_ref().map(|it| from_fn(|band| it[band].exp()));
        (self.sum, self.weight, self.frames) = ([0.0; _], 0.0, 0);
    }
}

fn move_toward(known: &mut Voice, new: &Voice, share: f32) {
    known.iter_mut().zip(new).for_each(|(known, new)| *known += share * (new - *known));
}
