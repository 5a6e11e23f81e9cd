//! A fixed matrix, laid out so that multiplying by it keeps its sums in vector registers.

use std::ops::{AddAssign, Mul};

/// Outputs computed together. WebAssembly has fewer and narrower registers for their sums.
const LANES: usize = if cfg!(target_arch = "wasm32") { 16 } else { 32 };

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<T>([T; LANES]);

pub(crate) struct Table<T> {
    inputs: usize,
    /// For each tile of outputs, one row per input.
    rows: Vec<Row<T>>,
}

impl<T: Copy + Default + AddAssign + Mul<Output = T>> Table<T> {
    /// `fill` writes what one unit of the given input adds to each output.
    pub fn new(inputs: usize, outputs: usize, mut fill: impl FnMut(usize, &mut [T])) -> Self {
        let mut rows = vec![Row([T::default(); LANES]); inputs * outputs.div_ceil(LANES)];
        let mut values = vec![T::default(); outputs];
        for input in 0..inputs {
            fill(input, &mut values);
            for (tile, values) in values.chunks(LANES).enumerate() {
                rows[tile * inputs + input].0[..values.len()].copy_from_slice(values);
            }
        }
        Self { inputs, rows }
    }

    /// Inlined, so that it takes on the vector instructions of its caller.
    #[inline(always)]
    pub fn multiply(&self, input: &[T], output: &mut [T]) {
        // Whole tiles go apart from the last, or each would be stored by a call to `memcpy`.
        let ((whole, rest), mut tiles) =
            (output.as_chunks_mut::<LANES>(), self.rows.chunks_exact(self.inputs));
        for (output, tile) in whole.iter_mut().zip(&mut tiles) {
            *output = Self::sums(tile, input);
        }
        if let Some(tile) = tiles.next() {
            rest.copy_from_slice(&Self::sums(tile, input)[..rest.len()]);
        }
    }

    #[inline(always)]
    fn sums(tile: &[Row<T>], input: &[T]) -> [T; LANES] {
        let mut sums = [T::default(); LANES];
        for (row, &weight) in tile.iter().zip(input) {
            sums.iter_mut().zip(&row.0).for_each(|(sum, &value)| *sum += weight * value);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_multiply_as_a_plain_matrix_does() {
        for (inputs, outputs) in [(1, 1), (3, 32), (7, 33), (40, 100)] {
            let entry = |i: usize, o: usize| (i * 31 + o * 7) as i64 % 13 - 6;
            let table = Table::new(inputs, outputs, |i, row| {
                row.iter_mut().enumerate().for_each(|(o, value)| *value = entry(i, o));
            });
            let input: Vec<i64> = (0..inputs as i64).map(|i| i - 2).collect();
            let mut output = vec![0; outputs];
            table.multiply(&input, &mut output);
            for (o, value) in output.into_iter().enumerate() {
                assert_eq!(value, (0..inputs).map(|i| input[i] * entry(i, o)).sum::<i64>());
            }
        }
    }
}
