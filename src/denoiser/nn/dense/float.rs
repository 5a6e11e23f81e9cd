//! A layer of 32-bit floats.

use pulp::Arch;

use super::product::{PANEL, Product};

pub struct FloatLayer {
    inputs: usize,
    /// For each panel, one row per input.
    weights: Vec<Aligned>,
    /// Padded to whole panels.
    bias: Vec<f32>,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned([f32; PANEL]);

impl FloatLayer {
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
