//! A matrix of small integers, multiplied by a vector that is rounded to eight bits on the way in.
//!
//! Integers are a quarter the size of floats, so the whole network stays in the second-level cache.
//! The sums are exact, and so the same whichever kernel makes them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
mod tile;
#[cfg(target_arch = "x86_64")]
mod vnni;

use std::sync::LazyLock;

use crate::simd::Bounded;
use tile::{COLUMNS, Group, ROWS, RUN, Rounded, Tiles, is_safe, plain_product};

/// Adds a product to the output, if the processor can run it.
type Kernel = fn(&Tiles, Rounded, &mut [[f32; ROWS]]) -> Option<()>;

/// The fastest first.
const KERNELS: &[Kernel] = &[
    #[cfg(target_arch = "x86_64")]
    vnni::wide_product,
    #[cfg(target_arch = "x86_64")]
    vnni::product,
    #[cfg(target_arch = "x86_64")]
    avx2::product,
    #[cfg(target_arch = "aarch64")]
    neon::product,
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    simd128::product,
    plain_product,
];

static FASTEST: LazyLock<Kernel> = LazyLock::new(|| {
    let nothing = Rounded { codes: &[[0; COLUMNS]], least: 0.0, step: 0.0 };
    let runs = |kernel: &Kernel| kernel(&Tiles::default(), nothing, &mut []).is_some();
    KERNELS.iter().copied().find(runs).unwrap_or(KERNELS[KERNELS.len() - 1])
});

/// The longest input.
const MOST_COLUMNS: usize = 512;

/// The least number from `count` up that a matrix can have as its columns, and as its rows.
pub const fn as_inputs(count: usize) -> usize {
    count.next_multiple_of(RUN * COLUMNS)
}

pub const fn as_outputs(count: usize) -> usize {
    count.next_multiple_of(ROWS)
}

pub struct Matrix {
    kernel: Kernel,
    columns: usize,
    tiles: Tiles,
}

impl Matrix {
    /// `weights` go row by row. `None` if the kernels cannot take their number or size.
    pub fn new(weights: &[i8], steps: Vec<f32>) -> Option<Self> {
        let (rows, columns) = (steps.len(), weights.len().checked_div(steps.len())?);
        let (fours, per_row) = (weights.as_chunks::<COLUMNS>().0, columns / COLUMNS);
        let fits = rows.is_multiple_of(ROWS)
            && columns.is_multiple_of(RUN * COLUMNS)
            && (1..=MOST_COLUMNS).contains(&columns)
            && fours.as_chunks().0.iter().all(is_safe);
        let group = |index: usize| {
            let first = index / per_row * ROWS * per_row + index % per_row;
            Group(std::array::from_fn(|row| fours[first + row * per_row]))
        };
        let total = |row: &[i8]| row.iter().map(|weight| i32::from(*weight)).sum();
        let tiles = fits.then(|| Tiles {
            groups: (0..rows / ROWS * per_row).map(group).collect(),
            steps: steps.as_chunks().0.to_vec(),
            totals: Vec::from_iter(weights.chunks(columns).map(total)).as_chunks().0.to_vec(),
        })?;
        Some(Self { kernel: *FASTEST, columns, tiles })
    }

    /// output += self · input
    #[inline(always)]
    pub fn add_product(&self, input: &[f32], output: &mut [f32]) {
        let mut codes = [0; MOST_COLUMNS];
        let codes = &mut codes[..self.columns];
        let (least, step) = round(input, codes);
        let input = Rounded { codes: codes.as_chunks().0, least, step };
        (self.kernel)(&self.tiles, input, output.as_chunks_mut().0);
    }
}

/// Spreads the values' range over 0 to 255. Returns what 0 stands for, and what one step is worth.
#[inline(always)]
fn round(values: &[f32], codes: &mut [u8]) -> (f32, f32) {
    /// Adding 2²³ leaves a small number, rounded, in the low bits. Unlike a cast it vectorises.
    const ROUNDER: f32 = 8_388_608.0;
    // This makes a float's bits sort as the float does, and undoes itself. Only the least and the
    // greatest of integers are found with whole vectors.
    let sorting = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let (mut low, mut high) = (i32::MAX, i32::MIN);
    for value in values {
        let key = sorting(value.to_bits().cast_signed());
        (low, high) = (low.min(key), high.max(key));
    }
    let float = |key| f32::from_bits(sorting(key).cast_unsigned());
    let least = float(low);
    let step = (float(high) - least).at_least(1e-6) / 255.0;
    let scale = step.recip();
    for (code, value) in codes.iter_mut().zip(values) {
        *code = ((value - least) * scale + ROUNDER).to_bits() as u8;
    }
    (least, step)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn every_kernel_that_the_processor_has_runs_and_is_exact_even_at_the_extremes() {
        let present = [
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx512vnni"),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avxvnni"),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2"),
            #[cfg(target_arch = "aarch64")]
            true,
            true,
        ];
        let mut random = ChaCha8Rng::seed_from_u64(1);
        // The last three fill every sum to its limit.
        let weights: [Vec<i8>; 4] = [
            (0..ROWS * 64).map(|_| random.random_range(-15..=15)).collect(),
            (0..ROWS * 64).map(|i| if i % 16 < 4 && i % 2 == 0 { 15 } else { 16 }).collect(),
            (0..ROWS * 64).map(|i| if i % 16 < 4 && i % 2 == 0 { -15 } else { -16 }).collect(),
            (0..ROWS * 64).map(|i| [127, -127, 0, 0][i % 16 / 4] * (i % 2) as i8).collect(),
        ];
        let codes: [Vec<u8>; 4] = [
            (0..64).map(|_| random.random()).collect(),
            vec![255; 64],
            vec![0; 64],
            (0..64).map(|i| if i % 8 < 4 { 255 } else { 0 }).collect(),
        ];
        for (weights, codes) in weights.iter().flat_map(|w| codes.iter().map(move |c| (w, c))) {
            let expected: [f32; ROWS] = std::array::from_fn(|row| {
                (0..64).map(|i| f32::from(weights[row * 64 + i]) * f32::from(codes[i])).sum()
            });
            let matrix = Matrix::new(weights, vec![1.0; ROWS]).unwrap();
            let input = Rounded { codes: codes.as_chunks().0, least: 0.0, step: 1.0 };
            let sums = KERNELS.iter().map(|kernel| {
                let mut output = [[0.0; ROWS]];
                kernel(&matrix.tiles, input, &mut output).map(|()| output[0])
            });
            assert_eq!(
                Vec::from_iter(sums),
                present.map(|is_present| is_present.then_some(expected))
            );
        }
    }

    #[test]
    fn weights_that_could_overflow_are_refused() {
        for (weight, fits) in [(15, true), (16, false), (-15, true), (-16, false)] {
            assert_eq!(Matrix::new(&[weight; ROWS * 16], vec![1.0; ROWS]).is_some(), fits);
        }
    }
}
