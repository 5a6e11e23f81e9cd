//! A layer of 16-bit integers, which WebAssembly's plain SIMD multiplies twice as fast as floats.
//!
//! Inputs keep 14 bits and weights about 12, which is as many as the file has.

use std::arch::wasm32::*;

use bytemuck::cast;

use super::product::{MOST_INPUTS, PANEL};
use crate::simd::Bounded;

/// The rows and the outputs that are multiplied together. Their sums fill eight registers.
const ROWS: usize = 4;
const OUTPUTS: usize = 8;
const LARGEST_CODE: f32 = 8_191.0;
/// With the sizes of an output's weights adding up to this, no codes can overflow its sum.
const LARGEST_TOTAL: f32 = 260_000.0;

pub struct Dense {
    inputs: usize,
    /// For each eight outputs and each pair of inputs, those outputs' pairs of weights.
    weights: Vec<[v128; 2]>,
    /// What one step of each output's weights is worth. These and the bias are padded to whole panels.
    steps: Vec<f32>,
    bias: Vec<f32>,
}

impl Dense {
    /// `weights` go output by output. The number of inputs is a multiple of eight.
    pub fn new(weights: &[f32], mut bias: Vec<f32>) -> Self {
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
            cast(std::array::from_fn::<i16, { 2 * OUTPUTS }, _>(|lane| {
                let output = first + lane / 2;
                let weight = weights.get(output * inputs + input + lane % 2).unwrap_or(&0.0);
                (weight / steps[output]).round_ties_even() as i16
            }))
        };
        let weights = (0..bias.len() / OUTPUTS * inputs / 2).map(pairs).collect();
        Self { inputs, weights, steps, bias }
    }

    /// Each row of `output` from the row of `input` that starts `stride` after the last.
    pub fn apply(&self, input: &[f32], stride: usize, output: &mut [f32]) {
        let (pairs, width) = (self.inputs / 2, self.bias.len());
        let mut codes = [[0; ROWS]; MOST_INPUTS / 2];
        for (tile, output) in output.chunks_exact_mut(ROWS * width).enumerate() {
            let row_steps: [f32; ROWS] = std::array::from_fn(|row| {
                round(&input[(tile * ROWS + row) * stride..][..self.inputs], &mut codes, row)
            });
            for (first, weights) in (0..).step_by(OUTPUTS).zip(self.weights.chunks_exact(pairs)) {
                let (steps, bias) =
                    (&self.steps[first..][..OUTPUTS], &self.bias[first..][..OUTPUTS]);
                for (row, sums) in sums(weights, &codes[..pairs]).into_iter().enumerate() {
                    let sums: [f32; OUTPUTS] = cast(sums.map(|it| f32x4_convert_i32x4(it)));
                    let values: [f32; OUTPUTS] =
                        std::array::from_fn(|at| bias[at] + row_steps[row] * steps[at] * sums[at]);
                    output[row * width + first..][..OUTPUTS].copy_from_slice(&values);
                }
            }
        }
    }
}

#[inline(always)]
fn sums(weights: &[[v128; 2]], codes: &[[u32; ROWS]]) -> [[v128; 2]; ROWS] {
    let mut sums = [[i32x4_splat(0); 2]; ROWS];
    for (weights, codes) in weights.iter().zip(codes) {
        for (sums, pair) in sums.iter_mut().zip(codes) {
            for (sum, weights) in sums.iter_mut().zip(weights) {
                *sum = i32x4_add(*sum, i32x4_dot_i16x8(*weights, u32x4_splat(*pair)));
            }
        }
    }
    sums
}

/// Writes the values as pairs of codes, into one row of each of `codes`. Returns what a step is worth.
#[inline(always)]
fn round(values: &[f32], codes: &mut [[u32; ROWS]], row: usize) -> f32 {
    /// Adding 1.5·2²³ leaves a small number, rounded, in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let fours = values.as_chunks::<4>().0;
    let larger = |most, four: &[f32; 4]| f32x4_pmax(most, f32x4_abs(cast(*four)));
    let largest: [f32; 4] = cast(fours.iter().fold(f32x4_splat(1e-6), larger));
    let step = largest.into_iter().fold(0.0, f32::at_least) / LARGEST_CODE;
    let (scale, rounder) = (f32x4_splat(step.recip()), f32x4_splat(ROUNDER));
    for (eight, codes) in fours.as_chunks::<2>().0.iter().zip(codes.as_chunks_mut::<4>().0) {
        let whole =
            |four: [f32; 4]| i32x4_sub(f32x4_add(f32x4_mul(cast(four), scale), rounder), rounder);
        let pairs: [u32; 4] = cast(i16x8_narrow_i32x4(whole(eight[0]), whole(eight[1])));
        codes.iter_mut().zip(pairs).for_each(|(rows, pair)| rows[row] = pair);
    }
    step
}
