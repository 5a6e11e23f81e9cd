//! The product of two small float matrices.
//!
//! faer's own allocates on ARM and WebAssembly, and these matrices are too small to gain by it.

use pulp::{Arch, Simd, WithSimd};

/// Outputs lie in panels of this many, which is two of the widest SIMD registers.
pub const PANEL: usize = 32;
/// Rows that are multiplied together: their twelve sums, and two weights, fill AVX2's registers.
pub const ROWS: usize = 6;
pub const MOST_INPUTS: usize = 512;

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

pub struct Product<'a, Panel> {
    pub input: &'a [f32],
    pub stride: usize,
    pub inputs: usize,
    pub panel: Panel,
    pub bias: &'a [f32],
    pub width: usize,
    pub output: &'a mut [f32],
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
                // `array::from_fn` would hide the rows' length, and leave bounds checks in the loop.
                let row = |row: usize| &input[(tile * ROWS + row) * stride..][..inputs];
                let rows: [_; ROWS] = [row(0), row(1), row(2), row(3), row(4), row(5)];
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
