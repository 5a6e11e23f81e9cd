//! The first stage, as in `training/network.py`: the mask up to 8 kHz.
//!
//! A recurrent part runs every second hop. It sets the weights of a light part, which runs every
//! hop, so that a click is met in the hop that brings it.

use super::features::Features;
use super::layout::Coarse;
use crate::denoiser::model::weights::{
    FILTERS, FirstWeights, INPUTS, KINDS, LOW_BANDS, STRETCHES, TAPS, TERMS,
};
use crate::denoiser::nn::recurrent::Recurrent;
use crate::simd::Bounded;

pub struct FirstStage {
    filters: &'static [f32],
    recurrent: Recurrent,
    /// For each of two hops, and which of them is next.
    terms: [[[f32; LOW_BANDS]; TERMS]; 2],
    phase: usize,
    pub logits: [f32; LOW_BANDS],
}

impl FirstStage {
    pub fn new(weights: &'static FirstWeights) -> Self {
        Self {
            filters: &weights.filters,
            recurrent: Recurrent::new(&weights.recurrent),
            terms: [[[0.0; LOW_BANDS]; TERMS]; 2],
            phase: 0,
            logits: [0.0; LOW_BANDS],
        }
    }

    pub fn restart(&mut self) {
        self.recurrent.restart();
        (self.phase, self.logits) = (0, [0.0; LOW_BANDS]);
    }

    /// What the recurrent part made of the sound, for the later stages.
    pub fn context(&self) -> &[f32] {
        &self.recurrent.total
    }

    /// Returns the hop's phase: 0 if the recurrent part ran, and else 1.
    #[inline(always)]
    pub fn run(&mut self, features: &Features, coarse: &Coarse) -> usize {
        if self.phase == 0 {
            let mut inputs = [[0.0; INPUTS]; KINDS];
            for (slots, kind) in
                inputs.iter_mut().zip([&features.level, &features.snr, &features.rise])
            {
                slots.copy_from_slice(&kind[..INPUTS]);
            }
            let local = filtered(self.filters, &inputs);
            let terms = self.terms.as_flattened_mut().as_flattened_mut();
            self.recurrent.step([inputs.as_flattened(), local.as_flattened()], terms);
        }
        let [bias, on_snr, on_rise, on_jolt] = &self.terms[self.phase];
        for i in 0..LOW_BANDS {
            let logit =
                2.0 * bias[i] + (1.0 + on_snr[i]) * coarse.snr[i] + on_rise[i] * coarse.rise[i];
            self.logits[i] = logit + on_jolt[i] * coarse.mean_rise;
        }
        self.phase ^= 1;
        self.phase ^ 1
    }
}

/// Each filter's output at each stretch of bands, or zero where that is negative.
#[inline(always)]
fn filtered(filters: &[f32], inputs: &[[f32; INPUTS]; KINDS]) -> [[f32; STRETCHES]; FILTERS] {
    // With even and odd bands apart, and a zero at either end, each tap reads one run of values.
    let mut parted = [[[0.0; STRETCHES + 2]; 2]; KINDS];
    for ([even, odd], values) in parted.iter_mut().zip(inputs) {
        for (stretch, pair) in values.as_chunks::<2>().0.iter().enumerate() {
            [even[stretch + 1], odd[stretch + 1]] = *pair;
        }
    }
    let mut outputs = [[0.0; STRETCHES]; FILTERS];
    for (output, filter) in outputs.iter_mut().zip(filters.as_chunks::<{ KINDS * TAPS + 1 }>().0) {
        let mut sums = [filter[KINDS * TAPS]; STRETCHES];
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
