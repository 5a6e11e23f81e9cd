//! The integer layer's kernel for WebAssembly.

use std::arch::wasm32::*;

use bytemuck::cast;

use super::product::MOST_INPUTS;
use super::tile::{LARGEST_CODE, Pairs, ROUNDER, ROWS};
use crate::simd::Bounded;

pub const OUTPUTS: usize = 8;

#[derive(Clone, Copy)]
pub struct Kernel;

impl Kernel {
    pub fn where_faster() -> Option<Self> {
        Some(Self)
    }

    #[inline(always)]
    pub fn sums(self, weights: &[Pairs<OUTPUTS>], codes: &Codes) -> [[i32; OUTPUTS]; ROWS] {
        let mut sums = [[i32x4_splat(0); 2]; ROWS];
        for (weights, codes) in weights.iter().zip(&codes.0) {
            let weights: [v128; 2] = cast(weights.0);
            for (sums, pair) in sums.iter_mut().zip(codes) {
                for (sum, weights) in sums.iter_mut().zip(weights) {
                    *sum = i32x4_add(*sum, i32x4_dot_i16x8(weights, u32x4_splat(*pair)));
                }
            }
        }
        cast(sums)
    }
}

/// For each pair of inputs, the rows' pairs of codes.
pub struct Codes([[u32; ROWS]; MOST_INPUTS / 2]);

impl Codes {
    #[inline]
    pub fn new() -> Self {
        Self([[0; ROWS]; MOST_INPUTS / 2])
    }

    /// Writes the values as one row's codes. Returns what a step is worth.
    #[inline(always)]
    pub fn round(&mut self, values: &[f32], row: usize) -> f32 {
        let fours = values.as_chunks::<4>().0;
        let larger = |most, four: &[f32; 4]| f32x4_pmax(most, f32x4_abs(cast(*four)));
        let largest: [f32; 4] = cast(fours.iter().fold(f32x4_splat(1e-6), larger));
        let step = largest.into_iter().fold(0.0, f32::at_least) / LARGEST_CODE;
        let (scale, rounder) = (f32x4_splat(step.recip()), f32x4_splat(ROUNDER));
        for (eight, codes) in fours.as_chunks::<2>().0.iter().zip(self.0.as_chunks_mut::<4>().0) {
            let whole = |four: [f32; 4]| {
                i32x4_sub(f32x4_add(f32x4_mul(cast(four), scale), rounder), rounder)
            };
            let pairs: [u32; 4] = cast(i16x8_narrow_i32x4(whole(eight[0]), whole(eight[1])));
            codes.iter_mut().zip(pairs).for_each(|(rows, pair)| rows[row] = pair);
        }
        step
    }
}
