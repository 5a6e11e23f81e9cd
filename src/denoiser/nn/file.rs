//! The numbers in a file of weights.

use super::matrix::{MOST_COLUMNS, Matrix};

/// What is left to read.
pub struct File<'a>(pub &'a [u8]);

impl File<'_> {
    /// A width or a depth.
    pub fn count(&mut self) -> Option<usize> {
        let count = u32::from_le_bytes(*self.0.split_off(..4)?.as_array()?) as usize;
        (1..=MOST_COLUMNS).contains(&count).then_some(count)
    }

    pub fn floats(&mut self, count: usize) -> Option<Vec<f32>> {
        let bytes = self.0.split_off(..4 * count)?;
        Some(bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect())
    }

    /// Finite floats of 16 bits, whose exponent has a bias 112 less than that of 32.
    pub fn halves(&mut self, count: usize) -> Option<Vec<f32>> {
        let widen = |bytes: &[u8; 2]| {
            let bits = u32::from(u16::from_le_bytes(*bytes));
            f32::from_bits((bits & 0x8000) << 16 | (bits & 0x7FFF) << 13) * 2_f32.powi(112)
        };
        Some(self.0.split_off(..2 * count)?.as_chunks().0.iter().map(widen).collect())
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> Option<Matrix> {
        let steps = self.floats(rows)?;
        Matrix::new(bytemuck::cast_slice(self.0.split_off(..rows * columns)?), steps)
    }
}
