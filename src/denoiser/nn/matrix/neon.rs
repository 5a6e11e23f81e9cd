//! A matrix's product by NEON, without the dot product that a Raspberry Pi 4 lacks.

use pulp::aarch64::Neon;
use pulp::cast;

use super::tile::{COLUMNS, Group, ROWS, RUN, Rounded, Tiles};

pub fn product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    let simd = Neon::try_new()?;
    tiles.add_product(input, output, |groups, totals| sums(simd, groups, input.codes, totals));
    Some(())
}

/// NEON multiplies signed bytes, so the codes are lowered by 128, and `totals` make up for it.
#[inline(always)]
fn sums(
    Neon { neon, .. }: Neon,
    groups: &[Group],
    codes: &[[u8; COLUMNS]],
    totals: &[i32; ROWS],
) -> [i32; ROWS] {
    // Each register holds two half-sums for each of two rows.
    let mut halves = [neon.vdupq_n_s32(0); ROWS / 2];
    for (run, codes) in groups.as_chunks::<RUN>().0.iter().zip(codes.as_chunks::<RUN>().0) {
        let codes = codes.map(|codes| cast([u32::from_ne_bytes(codes) ^ 0x8080_8080; 2]));
        for (pair, sum) in halves.iter_mut().enumerate() {
            let mut narrow = neon.vdupq_n_s16(0);
            for (group, codes) in run.iter().zip(codes) {
                narrow = neon.vmlal_s8(narrow, cast(group.0.as_chunks::<2>().0[pair]), codes);
            }
            *sum = neon.vpadalq_s16(*sum, narrow);
        }
    }
    let halves: [[i32; 2]; ROWS] = cast(halves);
    std::array::from_fn(|row| halves[row][0] + halves[row][1] + 128 * totals[row])
}
