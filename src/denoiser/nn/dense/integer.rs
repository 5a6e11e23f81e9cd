//! A layer of 16-bit integers, which AVX2, VNNI and WebAssembly multiply twice as fast as floats.
//!
//! Inputs keep 14 bits and weights about 12, which is as many as the file has.

use super::product::PANEL;
#[cfg(target_arch = "wasm32")]
pub use super::simd128::{Codes, Kernel, OUTPUTS};
use super::tile::{Pairs, ROUNDER, ROWS};
#[cfg(target_arch = "x86_64")]
pub use super::x86::{Codes, Kernel, OUTPUTS};
use crate::simd::{Bounded, vectorised};

/// With the sizes of an output's weights adding up to this, no codes can overflow its sum.
const LARGEST_TOTAL: f32 = 260_000.0;

pub struct IntegerLayer {
    kernel: Kernel,
    inputs: usize,
    /// For each of the kernel's groups of outputs, one entry per pair of inputs.
    weights: Vec<Pairs<OUTPUTS>>,
    /// What one step of each output's weights is worth. These and the bias are padded to whole panels.
    steps: Vec<f32>,
    bias: Vec<f32>,
}

impl IntegerLayer {
    /// `weights` go output by output. The number of inputs is a multiple of eight.
    pub fn new(kernel: Kernel, weights: &[f32], mut bias: Vec<f32>) -> Self {
        let inputs = weights.len() / bias.len();
        let step = |row: &[f32]| {
            let sizes = || row.iter().map(|weight| weight.abs());
            let largest = sizes().fold(f32::MIN_POSITIVE, f32::at_least);
            (sizes().sum::<f32>() / LARGEST_TOTAL).max(largest / f32::from(i16::MAX))
        };
        let mut steps: Vec<f32> = weights.chunks(inputs).map(step).collect();
        bias.resize(bias.len().next_multiple_of(PANEL), 0.0);
        steps.resize(bias.len(), 1.0);
        let pairs = |index: usize| {
            let (first, input) = (index / (inputs / 2) * OUTPUTS, index % (inputs / 2) * 2);
            let code = |output: usize, input: usize| {
                let weight = weights.get(output * inputs + input).unwrap_or(&0.0);
                (weight / steps[output] + ROUNDER).to_bits() as i16
            };
            Pairs(std::array::from_fn(|at| [code(first + at, input), code(first + at, input + 1)]))
        };
        let weights = (0..bias.len() / OUTPUTS * inputs / 2).map(pairs).collect();
        Self { kernel, inputs, weights, steps, bias }
    }

    /// Each row of `output` from the row of `input` that starts `stride` after the last.
    pub fn apply(&self, input: &[f32], stride: usize, output: &mut [f32]) {
        vectorised(
            #[inline(always)]
            || {
                let mut codes = Codes::new();
                for (tile, output) in output.chunks_exact_mut(ROWS * self.bias.len()).enumerate() {
                    let mut row_steps = [0.0; ROWS];
                    for (row, step) in row_steps.iter_mut().enumerate() {
                        let values = &input[(tile * ROWS + row) * stride..][..self.inputs];
                        *step = codes.round(values, row);
                    }
                    self.multiply(&codes, row_steps, output);
                }
            },
        );
    }

    #[inline(always)]
    fn multiply(&self, codes: &Codes, row_steps: [f32; ROWS], output: &mut [f32]) {
        for (first, weights) in
            (0..).step_by(OUTPUTS).zip(self.weights.chunks_exact(self.inputs / 2))
        {
            let (steps, bias) = (&self.steps[first..][..OUTPUTS], &self.bias[first..][..OUTPUTS]);
            for (row, sums) in self.kernel.sums(weights, codes).into_iter().enumerate() {
                let mut values = [0.0; OUTPUTS];
                for (at, value) in values.iter_mut().enumerate() {
                    *value = bias[at] + row_steps[row] * steps[at] * sums[at] as f32;
                }
                output[row * self.bias.len() + first..][..OUTPUTS].copy_from_slice(&values);
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[cfg(test)]
mod tests {
    use pulp::x86::V3;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::product::MOST_INPUTS;
    use super::super::x86::Vnni;
    use super::*;

    #[test]
    fn it_gives_the_plain_sums_to_a_thousandth_even_at_the_extremes() {
        let kernels = [V3::try_new().map(Kernel::Avx2), Vnni::try_new().map(Kernel::Vnni)];
        assert_eq!(kernels[0].is_some(), is_x86_feature_detected!("avx2"));
        kernels.into_iter().flatten().for_each(gives_the_plain_sums);
    }

    fn gives_the_plain_sums(kernel: Kernel) {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (rows, outputs, width) = (2 * ROWS, 40, 2 * PANEL);
        for (inputs, stride) in [(8, 8), (96, 32), (MOST_INPUTS, MOST_INPUTS)] {
            for (least, most) in [(-3.0, 3.0), (7.0, 7.0), (-7.0, -7.0), (0.0, 0.0)] {
                let mut values = |count| {
                    (0..count).map(|_| random.random_range(least..=most)).collect::<Vec<f32>>()
                };
                let (weights, bias) = (values(inputs * outputs), values(outputs));
                let (input, mut output) = (values(rows * stride + inputs), vec![0.0; rows * width]);
                IntegerLayer::new(kernel, &weights, bias.clone()).apply(
                    &input,
                    stride,
                    &mut output,
                );
                for (row, column) in (0..rows).flat_map(|row| (0..outputs).map(move |it| (row, it)))
                {
                    let terms =
                        (0..inputs).map(|k| weights[column * inputs + k] * input[row * stride + k]);
                    let error =
                        output[row * width + column] - bias[column] - terms.clone().sum::<f32>();
                    let size: f32 = terms.map(f32::abs).sum();
                    assert!(error.abs() <= 1e-3 * size, "{inputs} inputs: {error} of {size}");
                }
            }
        }
    }
}
