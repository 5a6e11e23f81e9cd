//! The fine stage, as in `training/fine.py`. Activations lie token by token.

use super::features::Features;
use crate::denoiser::delay::Delay;
use crate::denoiser::model::weights::fine::{
    BANDS, Block, FineWeights, HEAD_STEP, Head, KINDS, PATCH, TOKENS,
};
use crate::denoiser::nn::curves::{sigmoid, tanh};
use crate::denoiser::nn::dense::{PANEL, mix_rows};
use crate::denoiser::nn::recurrent::{GATES, lstm_step};
use crate::simd::{Bounded, sum};

/// The features that a head's logits are made from.
const SNR: usize = 2;
const BASE: usize = 3;
const CONTEXT_SCALE: f32 = 0.3;

struct State {
    /// For each token, the block's input and then the LSTM's output.
    both: Vec<f32>,
    cells: Vec<f32>,
}

pub struct FineStage {
    weights: &'static FineWeights,
    head: &'static Head,
    states: Vec<State>,
    /// Of the last frames: the two features for the head, and the first and last layers' outputs.
    bases: Delay,
    entered: Delay,
    outputs: Delay,
    scratch: Scratch,
}

struct Scratch {
    /// The LSTMs' gates, or a head's input.
    large: Vec<f32>,
    small: [Vec<f32>; 3],
    row: Vec<f32>,
}

impl FineStage {
    pub fn new(weights: &'static FineWeights, head: usize) -> Self {
        let head = &weights.heads[head];
        let lag = head.lag;
        let len = TOKENS * weights.width;
        let state = |_| State { both: vec![0.0; 2 * len], cells: vec![0.0; len] };
        Self {
            weights,
            head,
            states: weights.blocks.iter().map(state).collect(),
            bases: Delay::new(lag, 2 * BANDS),
            entered: Delay::new(lag, len),
            outputs: Delay::new(lag, len),
            scratch: Scratch {
                large: vec![0.0; GATES.max(2 + lag / HEAD_STEP) * len],
                small: std::array::from_fn(|_| vec![0.0; len]),
                row: vec![0.0; weights.width],
            },
        }
    }

    pub fn restart(&mut self) {
        for state in &mut self.states {
            state.both.fill(0.0);
            state.cells.fill(0.0);
        }
        [&mut self.bases, &mut self.entered, &mut self.outputs].into_iter().for_each(Delay::clear);
    }

    /// Takes the newest frame. Returns the mask and the voice probability of the one that is due.
    #[inline(always)]
    pub fn run(&mut self, features: &Features, context: &[f32]) -> ([f32; BANDS], f32) {
        let weights = self.weights;
        self.bases.advance().copy_from_slice(features[SNR..=BASE].as_flattened());
        let mut padded = [[0.0; KINDS]; BANDS + 2 * PATCH];
        for (band, kinds) in padded[PATCH..][..BANDS].iter_mut().enumerate() {
            *kinds = std::array::from_fn(|kind| features[kind][band]);
        }
        let entered = self.entered.advance();
        weights.enter.apply(padded.as_flattened(), PATCH * KINDS, entered);
        weights.context.multiply(context, &mut self.scratch.row);
        let tokens = entered.chunks_exact_mut(weights.width);
        for (token, place) in tokens.zip(weights.place.chunks_exact(weights.width)) {
            for ((value, place), context) in token.iter_mut().zip(place).zip(&self.scratch.row) {
                *value = tanh(*value + place + CONTEXT_SCALE * context);
            }
        }
        let x = self.outputs.advance();
        x.copy_from_slice(entered);
        for (block, state) in weights.blocks.iter().zip(&mut self.states) {
            along_time(block, state, x, &mut self.scratch.large);
            across_frequency(block, x, &mut self.scratch);
        }
        self.head()
    }

    #[inline(always)]
    fn head(&mut self) -> ([f32; BANDS], f32) {
        let (head, width) = (self.head, self.weights.width);
        let (Scratch { large, small: [hidden, terms, _], row }, parts) =
            (&mut self.scratch, 2 + head.lag / HEAD_STEP);
        let later = (0..=head.lag).step_by(HEAD_STEP).map(|step| self.outputs.row(step));
        for (part, values) in std::iter::once(self.entered.row(0)).chain(later).enumerate() {
            for (slots, values) in large.chunks_exact_mut(parts * width).zip(values.chunks(width)) {
                slots[part * width..][..width].copy_from_slice(values);
            }
        }
        head.hidden.apply(large, parts * width, hidden);
        hidden.iter_mut().for_each(|value| *value = value.at_least(0.0));
        head.leave.apply(hidden, width, &mut terms[..TOKENS * PANEL]);
        let ((snr, base), mut mask) = (self.bases.row(0).split_at(BANDS), [0.0; BANDS]);
        for (band, logit) in mask.iter_mut().enumerate() {
            let own = &terms[band / PATCH * PANEL + band % PATCH..];
            *logit = 3.0 * base[band] + 2.0 * own[0] + own[PATCH] * snr[band];
        }
        mask.iter_mut().for_each(|value| *value = sigmoid(*value));
        row.fill(0.0);
        for token in hidden.chunks_exact(width) {
            row.iter_mut()
                .zip(token)
                .zip(&head.voice_weights)
                .for_each(|((sum, x), w)| *sum += x * w);
        }
        (mask, sigmoid(4.0 * (sum(row) / TOKENS as f32 + head.voice_bias)))
    }
}

#[inline(always)]
fn along_time(block: &Block, State { both, cells }: &mut State, x: &mut [f32], gates: &mut [f32]) {
    let (width, gates) = (x.len() / TOKENS, &mut gates[..GATES * x.len()]);
    for (both, x) in both.chunks_exact_mut(2 * width).zip(x.chunks_exact(width)) {
        both[..width].copy_from_slice(x);
    }
    block.lstm.apply(both, 2 * width, gates);
    let states = both.chunks_exact_mut(2 * width).zip(cells.chunks_exact_mut(width));
    let tokens = x.chunks_exact_mut(width).zip(gates.chunks_exact(GATES * width));
    for ((both, cells), (x, gates)) in states.zip(tokens) {
        lstm_step(gates, cells, &mut both[width..]);
        x.iter_mut().zip(&both[width..]).for_each(|(x, output)| *x += output);
    }
}

#[inline(always)]
fn across_frequency(block: &Block, x: &mut [f32], scratch: &mut Scratch) {
    let (Scratch { small: [normed, own, others], row, .. }, width) = (scratch, x.len() / TOKENS);
    for (normed, x) in normed.chunks_exact_mut(width).zip(x.chunks_exact(width)) {
        normed.iter_mut().zip(x).for_each(|(slot, x)| *slot = x * x);
        let scale = (sum(normed) / width as f32 + 1e-3).sqrt().recip();
        normed.iter_mut().zip(x).for_each(|(slot, x)| *slot = x * scale);
    }
    block.own.apply(normed, width, own);
    block.others.apply(normed, width, others);
    others.iter_mut().for_each(|value| *value = value.at_least(0.0));
    row.fill(0.5);
    let (gate, merged) = (normed, others);
    mix_rows(&block.across, merged, row, gate);
    own.iter_mut().zip(&*gate).for_each(|(own, gate)| *own = tanh(*own) * gate);
    block.merge.apply(own, width, merged);
    x.iter_mut().zip(&*merged).for_each(|(x, merged)| *x += merged);
}
