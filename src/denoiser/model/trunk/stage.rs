//! The trunk and its own head, as in `training/trunk.py`: the whole band's mask, and the VAD.
//!
//! A recurrent part runs every second hop. It sets the weights of a light part, which runs every
//! hop, so that a click is met in the hop that brings it.

use super::features::{Features, HEARD};
use super::layout::Pooled;
use crate::denoiser::model::weights::{
    FILTERS, INPUTS, KINDS, OUTPUTS, STRETCHES, TAPS, TERMS, TRUNK_INPUTS, TRUNK_OUTPUTS,
    TrunkWeights,
};
use crate::denoiser::nn::recurrent::Recurrent;
use crate::simd::Bounded;

pub struct TrunkStage {
    weights: &'static TrunkWeights,
    recurrent: Recurrent,
    /// For each of two hops, and which of them is next.
    terms: [f32; TRUNK_OUTPUTS],
    phase: usize,
    pub logits: [f32; OUTPUTS],
}

impl TrunkStage {
    pub fn new(weights: &'static TrunkWeights) -> Self {
        let recurrent = Recurrent::new(&weights.recurrent);
        Self { weights, recurrent, terms: [0.0; TRUNK_OUTPUTS], phase: 0, logits: [0.0; OUTPUTS] }
    }

    pub fn restart(&mut self) {
        self.recurrent.restart();
        (self.phase, self.logits) = (0, [0.0; OUTPUTS]);
    }

    /// What the recurrent part made of the sound, for the fine heads.
    pub fn context(&self) -> &[f32] {
        &self.recurrent.total
    }

    #[inline(always)]
    pub fn run(&mut self, features: &Features, pooled: &Pooled) {
        if self.phase == 0 {
            let (kinds, mut heard) =
                ([&features.level, &features.snr, &features.rise], [0.0; TRUNK_INPUTS]);
            heard.as_chunks_mut().0.iter_mut().zip(kinds).for_each(|(slots, kind)| *slots = *kind);
            let local = filtered(self.weights, kinds);
            self.recurrent.step([&heard, local.as_flattened()], &mut self.terms);
        }
        let terms = &self.terms.as_chunks::<OUTPUTS>().0[self.phase * TERMS..];
        let (Pooled { snr, rise, high_rise }, low_rise) = (pooled, pooled.rise[OUTPUTS - 1]);
        for (i, logit) in self.logits.iter_mut().enumerate() {
            let [bias, on_snr, on_rise, on_low, on_high] = [0, 1, 2, 3, 4].map(|at| terms[at][i]);
            let jolts = on_low * low_rise + on_high * high_rise;
            *logit = 2.0 * bias + (1.0 + on_snr) * snr[i] + on_rise * rise[i] + jolts;
        }
        self.phase ^= 1;
    }
}

/// Each filter's output at each stretch of the low bands, or zero where that is negative.
#[inline(always)]
fn filtered(weights: &TrunkWeights, inputs: [&[f32; HEARD]; KINDS]) -> [[f32; STRETCHES]; FILTERS] {
    // With even and odd bands apart, and a zero at either end, each tap reads one run of values.
    let mut parted = [[[0.0; STRETCHES + 2]; 2]; KINDS];
    for ([even, odd], values) in parted.iter_mut().zip(inputs) {
        for (stretch, pair) in values[..INPUTS].as_chunks::<2>().0.iter().enumerate() {
            [even[stretch + 1], odd[stretch + 1]] = *pair;
        }
    }
    let mut outputs = [[0.0; STRETCHES]; FILTERS];
    let filters = weights.taps.as_chunks::<{ KINDS * TAPS }>().0.iter().zip(&weights.biases);
    for (output, (filter, bias)) in outputs.iter_mut().zip(filters) {
        let mut sums = [*bias; STRETCHES];
        for (halves, taps) in parted.iter().zip(filter.as_chunks::<TAPS>().0) {
            for (tap, weight) in taps.iter().enumerate() {
                let values = &halves[tap % 2][tap / 2..][..STRETCHES];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        output.iter_mut().zip(sums).for_each(|(slot, sum)| *slot = sum.at_least(0.0));
    }
    outputs
}
