//! A tile's sums by NEON, without the dot product that a Raspberry Pi 4 lacks.

use pulp::aarch64::Neon;
use pulp::cast;

use super::tile::{COLUMNS, Group, ROWS};

/// NEON multiplies signed bytes, so the codes are lowered by 128, and `totals` make up for it.
#[inline(always)]
pub fn sums(
    groups: &[Group],
    codes: &[[u8; COLUMNS]],
    totals: &[i32; ROWS],
) -> Option<[i32; ROWS]> {
    let neon = Neon::try_new()?.neon;
    // Each register holds two half-sums for each of two rows.
    let mut halves = [neon.vdupq_n_s32(0); ROWS / 2];
    for (groups, codes) in groups.as_chunks::<2>().0.iter().zip(codes.as_chunks::<2>().0) {
        let [first, second] = codes.map(|codes| cast([u32::from_ne_bytes(codes) ^ 0x8080_8080; 2]));
        let rows = groups[0].0.as_chunks::<2>().0.iter().zip(groups[1].0.as_chunks::<2>().0);
        for (sum, (early, late)) in halves.iter_mut().zip(rows) {
            let products = neon.vmlal_s8(neon.vmull_s8(cast(*early), first), cast(*late), second);
            *sum = neon.vpadalq_s16(*sum, products);
        }
    }
    let halves: [[i32; 2]; ROWS] = cast(halves);
    Some(std::array::from_fn(|row| halves[row][0] + halves[row][1] + 128 * totals[row]))
}
