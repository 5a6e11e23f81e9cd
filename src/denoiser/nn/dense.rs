//! Layers that are applied to all the fine stage's tokens at once.

mod float;
#[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
mod integer;
mod product;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
mod tile;
#[cfg(target_arch = "x86_64")]
mod x86;

use float::FloatLayer;
pub use product::{MOST_INPUTS, PANEL, mix_rows};

pub enum Dense {
    Float(FloatLayer),
    #[cfg(any(target_arch = "x86_64", all(target_arch = "wasm32", target_feature = "simd128")))]
    Integer(integer::IntegerLayer),
}

impl Dense {
    /// `weights` go output by output. The number of inputs is a multiple of eight.
    pub fn new(weights: &[f32], bias: Vec<f32>) -> Self {
        #[cfg(any(
            target_arch = "x86_64",
            all(target_arch = "wasm32", target_feature = "simd128")
        ))]
        if let Some(kernel) = integer::Kernel::where_faster() {
            return Self::Integer(integer::IntegerLayer::new(kernel, weights, bias));
        }
        Self::Float(FloatLayer::new(weights, bias))
    }

    /// Each row of `output` from the row of `input` that starts `stride` after the last.
    pub fn apply(&self, input: &[f32], stride: usize, output: &mut [f32]) {
        match self {
            Self::Float(layer) => layer.apply(input, stride, output),
            #[cfg(any(
                target_arch = "x86_64",
                all(target_arch = "wasm32", target_feature = "simd128")
            ))]
            Self::Integer(layer) => layer.apply(input, stride, output),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::product::ROWS;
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
        FloatLayer::new(&weights, bias.clone()).apply(&input, stride, &mut output);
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
