//! A matrix's product by VNNI, which multiplies bytes and adds them up in one instruction.
//!
//! pulp has no wrapper for it, so each kernel is called directly once its features are detected.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::tile::{COLUMNS, Group, ROWS, RUN, Rounded, Tiles};

/// With AVX-512.
pub fn wide_product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    #[target_feature(enable = "avx512f,avx512vnni")]
    fn kernel(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) {
        tiles.add_product(input, output, |groups, _| sums(groups, input.codes));
    }
    #[inline]
    #[target_feature(enable = "avx512f,avx512vnni")]
    fn sums(groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
        // Each group of a run has sums of its own, so that no instruction waits for the last.
        let mut sums = [[_mm512_setzero_si512(); 2]; RUN];
        for (run, codes) in groups.as_chunks::<RUN>().0.iter().zip(codes.as_chunks::<RUN>().0) {
            for ((sums, group), codes) in sums.iter_mut().zip(run).zip(codes) {
                let codes = _mm512_set1_epi32(i32::from_ne_bytes(*codes));
                for (sum, weights) in sums.iter_mut().zip(cast::<_, [__m512i; 2]>(group.0)) {
                    *sum = _mm512_dpbusd_epi32(*sum, codes, weights);
                }
            }
        }
        let [a, b, c, d] = sums;
        let total =
            |i| _mm512_add_epi32(_mm512_add_epi32(a[i], b[i]), _mm512_add_epi32(c[i], d[i]));
        cast([total(0), total(1)])
    }
    // SAFETY: the processor has the feature, which implies the other.
    is_x86_feature_detected!("avx512vnni").then(|| unsafe { kernel(tiles, input, output) })
}

/// With AVX2, as in Intel's laptops since 2021.
pub fn product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    #[target_feature(enable = "avx2,avxvnni")]
    fn kernel(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) {
        tiles.add_product(input, output, |groups, _| sums(groups, input.codes));
    }
    #[inline]
    #[target_feature(enable = "avx2,avxvnni")]
    fn sums(groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
        let mut sums = [[_mm256_setzero_si256(); 4]; 2];
        for (pair, codes) in groups.as_chunks::<2>().0.iter().zip(codes.as_chunks::<2>().0) {
            for ((sums, group), codes) in sums.iter_mut().zip(pair).zip(codes) {
                let codes = _mm256_set1_epi32(i32::from_ne_bytes(*codes));
                for (sum, weights) in sums.iter_mut().zip(cast::<_, [__m256i; 4]>(group.0)) {
                    *sum = _mm256_dpbusd_avx_epi32(*sum, codes, weights);
                }
            }
        }
        let total = |i: usize| _mm256_add_epi32(sums[0][i], sums[1][i]);
        cast([total(0), total(1), total(2), total(3)])
    }
    // SAFETY: as above.
    is_x86_feature_detected!("avxvnni").then(|| unsafe { kernel(tiles, input, output) })
}
