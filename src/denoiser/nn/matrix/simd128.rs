//! A matrix's product by WebAssembly's plain SIMD, which multiplies nothing narrower than 16 bits.

use std::arch::wasm32::*;

use bytemuck::cast;

use super::tile::{COLUMNS, Group, ROWS, Rounded, Tiles};

/// The pairs of rows that are summed together. With more, V8 runs out of registers.
const PAIRS: usize = 4;

pub fn product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    tiles.add_product(input, output, |groups, _| sums(groups, input.codes));
    Some(())
}

fn sums(groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
    let mut all = [0; ROWS];
    for (part, rows) in all.as_chunks_mut::<{ 2 * PAIRS }>().0.iter_mut().enumerate() {
        // Each register holds two half-sums for each of two rows.
        let mut sums = [i32x4_splat(0); PAIRS];
        for (group, codes) in groups.iter().zip(codes) {
            let codes = u16x8_extend_low_u8x16(u32x4_splat(u32::from_le_bytes(*codes)));
            for (sum, pair) in sums.iter_mut().zip(&group.0.as_chunks::<2>().0[part * PAIRS..]) {
                let weights = i16x8_extend_low_i8x16(u64x2_splat(cast(*pair)));
                *sum = i32x4_add(*sum, i32x4_dot_i16x8(weights, codes));
            }
        }
        let whole =
            |a, b| i32x4_add(i32x4_shuffle::<0, 2, 4, 6>(a, b), i32x4_shuffle::<1, 3, 5, 7>(a, b));
        *rows = cast([whole(sums[0], sums[1]), whole(sums[2], sums[3])]);
    }
    all
}
