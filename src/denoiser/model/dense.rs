//! Float layers that are applied to all the fine stage's tokens at once.
//!
//! faer's own product allocates on ARM and WebAssembly, and these matrices are too small to gain by it.

use pulp::{Arch, Simd, WithSimd};

use super::file::File;

/// Outputs lie in panels of this many, which is two of the widest SIMD registers.
pub const PANEL: usize = 32;
/// Rows that are multiplied together: their twelve sums, and two weights, fill AVX2's registers.
pub const ROWS: usize = 6;

pub struct Dense {
    inputs: usize,
    /// For each panel, one row per input.
    weights: Vec<Aligned>,
    /// Padded to whole panels.
    bias: Vec<f32>,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned([f32; PANEL]);

impl Dense {
    /// `weights` go output by output.
    pub fn new(weights: &[f32], mut bias: Vec<f32>) -> Self {
        let inputs = weights.len() / bias.len();
        bias.resize(bias.len().next_multiple_of(PANEL), 0.0);
        let row = |index: usize| {
            let (first, input) = (index / inputs * PANEL, index % inputs);
            let weight = |lane| weights.get((first + lane) * inputs + input).copied();
            Aligned(std::array::from_fn(|lane| weight(lane).unwrap_or(0.0)))
        };
        Self { inputs, weights: (0..bias.len() / PANEL * inputs).map(row).collect(), bias }
    }

    pub(super) fn read(file: &mut File, inputs: usize, outputs: usize) -> Option<Self> {
        Some(Self::new(&file.halves(inputs * outputs)?, file.halves(outputs)?))
    }

    /// Each row of `output` from the row of `input` that starts `stride` after the last.
    pub fn apply(&self, input: &[f32], stride: usize, output: &mut [f32]) {
        let (inputs, width) = (self.inputs, self.bias.len());
        let panel = |index: usize| self.weights[index * inputs..][..inputs].iter().map(|it| &it.0);
        Arch::new().dispatch(Product {
            input,
            stride,
            inputs,
            panel,
            bias: &self.bias,
            width,
            output,
        });
    }
}

/// output = mixing · rows + bias, where `mixing` is square and the rows are as wide as `bias`.
pub fn mix_rows(mixing: &[f32], rows: &[f32], bias: &[f32], output: &mut [f32]) {
    let (width, inputs) = (bias.len(), rows.len() / bias.len());
    let panel = |index: usize| rows.as_chunks().0[index..].iter().step_by(width / PANEL);
    Arch::new().dispatch(Product {
        input: mixing,
        stride: inputs,
        inputs,
        panel,
        bias,
        width,
        output,
    });
}

struct Product<'a, Panel> {
    input: &'a [f32],
    stride: usize,
    inputs: usize,
    panel: Panel,
    bias: &'a [f32],
    width: usize,
    output: &'a mut [f32],
}

impl<'a, Panel, Weights> WithSimd for Product<'a, Panel>
where
    Panel: Fn(usize) -> Weights,
    Weights: Iterator<Item = &'a [f32; PANEL]>,
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { input, stride, inputs, panel, bias, width, output } = self;
        let pair = 2 * S::F32_LANES;
        let load = |values: &[f32]| {
            let vectors = S::as_simd_f32s(&values[..pair]).0;
            [vectors[0], vectors[1]]
        };
        for column in (0..width).step_by(pair) {
            for (tile, output) in output.chunks_exact_mut(ROWS * width).enumerate() {
                let rows: [&[f32]; ROWS] =
                    std::array::from_fn(|row| &input[(tile * ROWS + row) * stride..][..inputs]);
                let mut sums = [load(&bias[column..]); ROWS];
                let within = (column % PANEL).min(PANEL - pair);
                for (k, weights) in (0..inputs).zip(panel(column / PANEL)) {
                    let weights = load(&weights[within..]);
                    for row in 0..ROWS {
                        let value = simd.splat_f32s(rows[row][k]);
                        sums[row][0] = simd.mul_add_e_f32s(value, weights[0], sums[row][0]);
                        sums[row][1] = simd.mul_add_e_f32s(value, weights[1], sums[row][1]);
                    }
                }
                for (row, sums) in sums.iter().enumerate() {
                    let place = &mut output[row * width + column..][..pair];
                    S::as_mut_simd_f32s(place).0.copy_from_slice(sums);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(count: usize, seed: usize) -> Vec<f32> {
        (0..count).map(|i| ((i * i + seed) % 13) as f32 - 6.0).collect()
    }

    #[test]
    fn both_products_are_the_plain_sums() {
        let (rows, inputs, stride, outputs) = (2 * ROWS, 10, 4, 40);
        let (weights, bias, input) =
            (values(inputs * outputs, 1), values(outputs, 2), values(60, 3));
        let mut output = vec![0.0; rows * 2 * PANEL];
        Dense::new(&weights, bias.clone()).apply(&input, stride, &mut output);
        for (row, column) in (0..rows).flat_map(|row| (0..outputs).map(move |it| (row, it))) {
            let term = |k| weights[column * inputs + k] * input[row * stride + k];
            assert_eq!(
                output[row * 64 + column],
                bias[column] + (0..inputs).map(term).sum::<f32>()
            );
        }
        let (mixing, mut mixed) = (values(rows * rows, 4), output.clone());
        mix_rows(&mixing, &output, &[0.5; 64], &mut mixed);
        for (at, value) in mixed.into_iter().enumerate() {
            let term = |k| mixing[at / 64 * rows + k] * output[k * 64 + at % 64];
            assert_eq!(value, 0.5 + (0..rows).map(term).sum::<f32>());
        }
    }
}
