//! The integer layer's kernel for AVX2.

use std::arch::x86_64::__m256i;

use bytemuck::{cast, cast_slice_mut};
use pulp::Arch;
use pulp::x86::V3;

use super::product::MOST_INPUTS;
use super::tile::{LARGEST_CODE, Pairs, ROUNDER, ROWS};
use crate::simd::Bounded;

pub const OUTPUTS: usize = 16;

#[derive(Clone, Copy)]
pub struct Kernel(pub V3);

impl Kernel {
    /// With AVX-512, a vector holds as many floats.
    pub fn where_faster() -> Option<Self> {
        if let Arch::V3(simd) = Arch::new() { Some(Self(simd)) } else { None }
    }

    #[inline(always)]
    pub fn sums(self, weights: &[Pairs<OUTPUTS>], codes: &Codes) -> [[i32; OUTPUTS]; ROWS] {
        let (avx, avx2) = (self.0.avx, self.0.avx2);
        let mut sums = [[avx._mm256_setzero_si256(); 2]; ROWS];
        for (pair, weights) in (0..MOST_INPUTS / 2).zip(weights) {
            let weights: [__m256i; 2] = cast(weights.0);
            for (sums, codes) in sums.iter_mut().zip(&codes.0) {
                let codes = avx._mm256_set1_epi32(codes[pair]);
                for (sum, weights) in sums.iter_mut().zip(weights) {
                    *sum = avx2._mm256_add_epi32(*sum, avx2._mm256_madd_epi16(weights, codes));
                }
            }
        }
        cast(sums)
    }
}

/// For each row, its pairs of codes.
pub struct Codes([[i32; MOST_INPUTS / 2]; ROWS]);

impl Codes {
    #[inline]
    pub fn new() -> Self {
        Self([[0; MOST_INPUTS / 2]; ROWS])
    }

    /// Writes the values as one row's codes. Returns what a step is worth.
    #[inline(always)]
    pub fn round(&mut self, values: &[f32], row: usize) -> f32 {
        // Sizes sort as their bits do, and the greatest of integers is found with whole vectors.
        let largest = values.iter().fold(0, |most, value| value.abs().to_bits().max(most));
        let step = f32::from_bits(largest).at_least(1e-6) / LARGEST_CODE;
        let scale = step.recip();
        for (code, value) in cast_slice_mut::<_, u16>(&mut self.0[row]).iter_mut().zip(values) {
            *code = (value * scale + ROUNDER).to_bits() as u16;
        }
        step
    }
}
