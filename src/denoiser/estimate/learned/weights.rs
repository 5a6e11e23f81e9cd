//! The trained weights, read from the file that `training/export.py` writes and describes.

use std::sync::LazyLock;

use super::layout::{INPUTS, SHARES};
use super::matrix::{MOST_COLUMNS, Matrix};

const BUILT_IN: &[u8] = include_bytes!("../../../../assets/network.bin");
const MAGIC: &[u8] = b"TDCN\x01\0\0\0";

/// Level, SNR and rise.
pub const KINDS: usize = 3;
/// The same few filters look at every stretch of six bands, two bands apart.
pub const FILTERS: usize = 12;
pub const TAPS: usize = 6;
pub const STRETCHES: usize = INPUTS / 2;
/// An LSTM's gates: input, forget, candidate and output.
pub const GATES: usize = 4;
/// For each of two blocks: a bias, and weights on that block's SNR, rise and mean rise.
pub const TERMS: usize = 4;

/// A bias, and two matrices for two inputs whose ranges differ.
pub struct Layer {
    pub bias: Vec<f32>,
    pub matrices: [Matrix; 2],
}

pub struct Weights {
    /// For each filter, its taps for each kind of input, and then its bias.
    pub filters: Vec<f32>,
    /// From the inputs, and from the filters' outputs.
    pub enter: Layer,
    /// From the layers below, and from the layer's own last output.
    pub recurrent: Vec<Layer>,
    pub leave_bias: Vec<f32>,
    pub leave: Matrix,
}

impl Weights {
    pub fn built_in() -> &'static Self {
        static WEIGHTS: LazyLock<Weights> =
            LazyLock::new(|| Weights::parse(BUILT_IN).expect("the built-in weights are whole"));
        &WEIGHTS
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut file = File(bytes.strip_prefix(MAGIC)?);
        let width = file.count().filter(|width| *width <= MOST_COLUMNS)?;
        let depth = file.count()?;
        let weights = Self {
            filters: file.floats(FILTERS * (KINDS * TAPS + 1))?,
            enter: file.layer(width, [KINDS * INPUTS, FILTERS * STRETCHES])?,
            recurrent: (0..depth)
                .map(|_| file.layer(GATES * width, [width; 2]))
                .collect::<Option<_>>()?,
            leave_bias: file.floats(2 * TERMS * SHARES)?,
            leave: file.matrix(2 * TERMS * SHARES, width)?,
        };
        file.0.is_empty().then_some(weights)
    }

    pub fn width(&self) -> usize {
        self.enter.bias.len()
    }
}

/// What is left to read.
struct File<'a>(&'a [u8]);

impl File<'_> {
    fn count(&mut self) -> Option<usize> {
        Some(u32::from_le_bytes(*self.0.split_off(..4)?.as_array()?) as usize)
    }

    fn floats(&mut self, count: usize) -> Option<Vec<f32>> {
        let bytes = self.0.split_off(..4 * count)?;
        Some(bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect())
    }

    fn matrix(&mut self, rows: usize, columns: usize) -> Option<Matrix> {
        let steps = self.floats(rows)?;
        Matrix::new(bytemuck::cast_slice(self.0.split_off(..rows * columns)?), steps)
    }

    fn layer(&mut self, rows: usize, columns: [usize; 2]) -> Option<Layer> {
        Some(Layer {
            bias: self.floats(rows)?,
            matrices: [self.matrix(rows, columns[0])?, self.matrix(rows, columns[1])?],
        })
    }
}
