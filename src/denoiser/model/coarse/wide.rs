//! The wideband stage, as in `training/wide.py`: it adds the mask above 8 kHz and the voice
//! probability, and corrects the first stage's mask.

use super::features::{Features, mean};
use super::first::FirstStage;
use super::layout::Coarse;
use crate::denoiser::model::weights::{HIGH_BANDS, INPUTS, LOW_BANDS, OUTPUTS, TERMS, WIDE_INPUTS};
use crate::denoiser::nn::recurrent::{Recurrent, RecurrentWeights};

/// Past this a logit says nothing more.
const LARGEST_LOGIT: f32 = 12.0;

pub struct WideStage {
    recurrent: Recurrent,
    /// For each of two hops.
    terms: [[[f32; OUTPUTS]; TERMS]; 2],
}

impl WideStage {
    pub fn new(weights: &'static RecurrentWeights) -> Self {
        Self { recurrent: Recurrent::new(weights), terms: [[[0.0; OUTPUTS]; TERMS]; 2] }
    }

    pub fn restart(&mut self) {
        self.recurrent.restart();
    }

    /// The logits of one hop. The recurrent part runs at `phase` 0.
    #[inline(always)]
    pub fn run(
        &mut self,
        phase: usize,
        first: &FirstStage,
        features: &Features,
        coarse: &Coarse,
    ) -> [f32; OUTPUTS] {
        let low = first.logits.map(|logit| logit.clamp(-LARGEST_LOGIT, LARGEST_LOGIT));
        let base = joined(&low, &[low[LOW_BANDS - 1] / 2.0; HIGH_BANDS], mean(&low) / 2.0);
        let snr = joined(&coarse.snr, &features.snr[INPUTS..], mean(&features.snr[..INPUTS]));
        let rise = joined(&coarse.rise, &features.rise[INPUTS..], coarse.mean_rise);
        if phase == 0 {
            let mut inputs = [0.0; WIDE_INPUTS];
            let (high, top) = inputs.split_at_mut(3 * HIGH_BANDS);
            let kinds = [&features.snr, &features.rise, &features.level];
            for (slots, values) in high.chunks_exact_mut(HIGH_BANDS).zip(kinds) {
                slots.copy_from_slice(&values[INPUTS..]);
            }
            top.iter_mut().rev().zip(low.iter().rev()).for_each(|(slot, it)| *slot = it / 4.0);
            let terms = self.terms.as_flattened_mut().as_flattened_mut();
            self.recurrent.step([first.context(), &inputs], terms);
        }
        let [bias, on_snr, on_rise, on_jolt] = &self.terms[phase];
        let (jolt, mut logits) = (mean(&features.rise[INPUTS..]), base);
        for i in 0..OUTPUTS {
            logits[i] +=
                2.0 * bias[i] + on_snr[i] * snr[i] + on_rise[i] * rise[i] + on_jolt[i] * jolt;
        }
        logits
    }
}

#[inline]
fn joined(low: &[f32; LOW_BANDS], high: &[f32], voice: f32) -> [f32; OUTPUTS] {
    let mut all = [voice; OUTPUTS];
    all[..LOW_BANDS].copy_from_slice(low);
    all[LOW_BANDS..][..HIGH_BANDS].copy_from_slice(high);
    all
}
