//! Layers that are applied to all the fine stage's tokens at once.

#[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
#[path = "dense/float.rs"]
mod layer;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
#[path = "dense/simd128.rs"]
mod layer;
mod product;

pub use layer::Dense;
pub use product::{MOST_INPUTS, PANEL, mix_rows};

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
