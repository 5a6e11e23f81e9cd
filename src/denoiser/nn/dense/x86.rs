//! The integer layer's kernels for x86-64. Their sums are exact, and so the same.
//!
//! pulp has no wrapper for VNNI, so that kernel is called directly once its features are detected.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice_mut};
use pulp::Arch;
use pulp::x86::V3;

use super::product::MOST_INPUTS;
use super::tile::{LARGEST_CODE, Pairs, ROUNDER, ROWS};
use crate::simd::Bounded;

pub const OUTPUTS: usize = 32;

type Sums = [[i32; OUTPUTS]; ROWS];

#[derive(Clone, Copy)]
pub enum Kernel {
    Avx2(V3),
    Vnni(Vnni),
}

/// Proof that the processor has AVX-512 with VNNI.
#[derive(Clone, Copy)]
pub struct Vnni(());

impl Vnni {
    pub fn try_new() -> Option<Self> {
        is_x86_feature_detected!("avx512vnni").then_some(Self(()))
    }
}

impl Kernel {
    /// With AVX-512 but no VNNI, floats are as fast.
    pub fn where_faster() -> Option<Self> {
        match Arch::new() {
            Arch::V3(simd) => Some(Self::Avx2(simd)),
            _ => Vnni::try_new().map(Self::Vnni),
        }
    }

    #[inline(always)]
    pub fn sums(self, weights: &[Pairs<OUTPUTS>], codes: &Codes) -> Sums {
        match self {
            Self::Avx2(simd) => {
                let halves = [half(simd, 0, weights, codes), half(simd, 1, weights, codes)];
                std::array::from_fn(|row| cast([halves[0][row], halves[1][row]]))
            }
            // SAFETY: the processor has the feature, which implies the other.
            Self::Vnni(_) => unsafe { wide(weights, codes) },
        }
    }
}

/// AVX2's registers hold the sums of half the outputs.
#[inline(always)]
fn half(simd: V3, half: usize, weights: &[Pairs<OUTPUTS>], codes: &Codes) -> [[__m256i; 2]; ROWS] {
    let (avx, avx2) = (simd.avx, simd.avx2);
    let mut sums = [[avx._mm256_setzero_si256(); 2]; ROWS];
    for (pair, weights) in (0..MOST_INPUTS / 2).zip(weights) {
        let weights = cast::<_, [[__m256i; 2]; 2]>(weights.0)[half];
        for (sums, codes) in sums.iter_mut().zip(&codes.0) {
            let codes = avx._mm256_set1_epi32(codes[pair]);
            for (sum, weights) in sums.iter_mut().zip(weights) {
                *sum = avx2._mm256_add_epi32(*sum, avx2._mm256_madd_epi16(weights, codes));
            }
        }
    }
    sums
}

#[target_feature(enable = "avx512f,avx512vnni")]
fn wide(weights: &[Pairs<OUTPUTS>], codes: &Codes) -> Sums {
    let mut sums = [[_mm512_setzero_si512(); 2]; ROWS];
    for (pair, weights) in (0..MOST_INPUTS / 2).zip(weights) {
        let weights: [__m512i; 2] = cast(weights.0);
        for (sums, codes) in sums.iter_mut().zip(&codes.0) {
            let codes = _mm512_set1_epi32(codes[pair]);
            for (sum, weights) in sums.iter_mut().zip(weights) {
                *sum = _mm512_dpwssd_epi32(*sum, weights, codes);
            }
        }
    }
    cast(sums)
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
