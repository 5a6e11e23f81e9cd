//! The network itself, as in `training/network.py`.
//!
//! A recurrent part runs every second block. It sets the weights of a light part, which runs every
//! block, so that a click is met in the block that brings it.

use super::curves::{sigmoid, tanh};
use super::hearing::{Features, mean};
use super::layout::{INPUTS, Layout, SHARES};
use super::weights::{FILTERS, GATES, KINDS, Layer, STRETCHES, TAPS, TERMS, Weights};

/// Far beyond where a cell's output stops changing. It keeps hours of counting from running away.
const FULLEST_CELL: f32 = 1e3;
/// A closed gate shrinks a cell for ever. This keeps it from growing denormal, and slow.
const TRACE: f32 = 1e-20;

pub struct Network {
    weights: &'static Weights,
    /// Each recurrent layer's output and cells.
    memories: Vec<[Vec<f32>; 2]>,
    /// The sum of the outputs of all layers so far.
    total: Vec<f32>,
    gates: Vec<f32>,
    terms: [[[f32; SHARES]; TERMS]; 2],
    is_second_block: bool,
}

impl Network {
    pub fn new(weights: &'static Weights) -> Self {
        let zeros = vec![0.0; weights.width()];
        Self {
            weights,
            memories: vec![[zeros.clone(), zeros.clone()]; weights.recurrent.len()],
            gates: zeros.repeat(GATES),
            total: zeros,
            terms: [[[0.0; SHARES]; TERMS]; 2],
            is_second_block: false,
        }
    }

    pub fn restart(&mut self) {
        self.memories.iter_mut().flatten().for_each(|values| values.fill(0.0));
        self.is_second_block = false;
    }

    #[inline(always)]
    pub fn shares(&mut self, layout: &Layout, features: &Features) -> [f32; SHARES] {
        if !self.is_second_block {
            self.recur(&[features.level, features.snr, features.rise]);
        }
        let [bias, on_snr, on_rise, on_jolt] = &self.terms[usize::from(self.is_second_block)];
        self.is_second_block ^= true;
        let (snr, rise) = (layout.coarse(&features.snr), layout.coarse(&features.rise));
        let (jolt, mut shares) = (mean(&features.rise), [0.0; SHARES]);
        for i in 0..SHARES {
            let logit = 2.0 * bias[i] + (1.0 + on_snr[i]) * snr[i] + on_rise[i] * rise[i];
            shares[i] = sigmoid(logit + on_jolt[i] * jolt);
        }
        shares
    }

    #[inline(always)]
    fn recur(&mut self, inputs: &[[f32; INPUTS]; KINDS]) {
        let Self { weights, memories, total, gates, terms, .. } = self;
        let local = filtered(&weights.filters, inputs);
        apply(&weights.enter, [inputs.as_flattened(), local.as_flattened()], total);
        total.iter_mut().for_each(|value| *value = tanh(*value));
        for (layer, [output, cells]) in weights.recurrent.iter().zip(memories) {
            apply(layer, [total, output], gates);
            remember(gates, cells, output);
            total.iter_mut().zip(output).for_each(|(total, output)| *total += *output);
        }
        let terms = terms.as_flattened_mut().as_flattened_mut();
        terms.copy_from_slice(&weights.leave_bias);
        weights.leave.add_product(total, terms);
    }
}

#[inline(always)]
fn apply(layer: &Layer, inputs: [&[f32]; 2], output: &mut [f32]) {
    output.copy_from_slice(&layer.bias);
    for (matrix, input) in layer.matrices.iter().zip(inputs) {
        matrix.add_product(input, output);
    }
}

/// One step of an LSTM.
#[inline(always)]
fn remember(gates: &[f32], cells: &mut [f32], output: &mut [f32]) {
    let width = cells.len();
    let gate = |index: usize| &gates[index * width..][..width];
    let (admit, keep, candidate, emit, output) =
        (gate(0), gate(1), gate(2), gate(3), &mut output[..width]);
    for i in 0..width {
        let cell = sigmoid(keep[i]) * cells[i] + sigmoid(admit[i]) * tanh(candidate[i]);
        cells[i] = (cell + TRACE).clamp(-FULLEST_CELL, FULLEST_CELL);
    }
    for i in 0..width {
        output[i] = sigmoid(emit[i]) * tanh(cells[i].abs().max(1e-9).copysign(cells[i]));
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
        output
            .iter_mut()
            .zip(sums)
            .for_each(|(slot, sum)| *slot = if sum > 0.0 { sum } else { 0.0 });
    }
    outputs
}
