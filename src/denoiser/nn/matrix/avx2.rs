//! A matrix's product by AVX2: 32 products an instruction.

use std::arch::x86_64::__m256i;

use bytemuck::cast;
use pulp::x86::V3;

use super::tile::{COLUMNS, Group, ROWS, RUN, Rounded, Tiles};

/// `None` on a processor without it.
pub fn product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    let simd = V3::try_new()?;
    with_avx2(
        simd,
        #[inline(always)]
        || {
            tiles.add_product(
                input,
                output,
                #[inline(always)]
                |groups, _| sums(simd, groups, input.codes),
            );
        },
    );
    Some(())
}

/// Without the `FnOnce` bound, `work` is reached through a shim that is compiled without AVX2,
/// where every instruction becomes a call.
#[inline(always)]
fn with_avx2(simd: V3, work: impl FnOnce()) {
    simd.vectorize(work);
}

#[inline(always)]
fn sums(simd: V3, groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
    let (avx, avx2) = (simd.avx, simd.avx2);
    let (ones, mut sums) = (avx._mm256_set1_epi16(1), [avx._mm256_setzero_si256(); 4]);
    for (run, codes) in groups.as_chunks::<RUN>().0.iter().zip(codes.as_chunks::<RUN>().0) {
        let mut narrow = [avx._mm256_setzero_si256(); 4];
        for (group, codes) in run.iter().zip(codes) {
            let codes = avx._mm256_set1_epi32(i32::from_ne_bytes(*codes));
            let weights: [__m256i; 4] = cast(group.0);
            for (sum, weights) in narrow.iter_mut().zip(weights) {
                let pairs = avx2._mm256_maddubs_epi16(codes, weights);
                *sum = avx2._mm256_add_epi16(*sum, pairs);
            }
        }
        for (sum, narrow) in sums.iter_mut().zip(narrow) {
            *sum = avx2._mm256_add_epi32(*sum, avx2._mm256_madd_epi16(narrow, ones));
        }
    }
    cast(sums)
}
