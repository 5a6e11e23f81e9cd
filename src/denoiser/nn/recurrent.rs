//! A stack of LSTMs with 8-bit weights, between a layer to enter and one to leave.

use super::curves::{sigmoid, tanh};
use super::matrix::Matrix;
use super::tensors::Tensors;
use crate::simd::Bounded;

/// An LSTM's gates: input, forget, candidate and output.
pub const GATES: usize = 4;
/// Far beyond where a cell's output stops changing. It keeps hours of counting from running away.
const FULLEST_CELL: f32 = 1e3;
/// A closed gate shrinks a cell for ever. This keeps it from growing denormal, and slow.
const TRACE: f32 = 1e-20;

/// A bias, and a matrix for each input, since their ranges differ.
struct Layer<const INPUTS: usize> {
    bias: Vec<f32>,
    matrices: [Matrix; INPUTS],
}

impl<const INPUTS: usize> Layer<INPUTS> {
    fn read(tensors: &Tensors, rows: usize, columns: [usize; INPUTS]) -> Option<Self> {
        let matrices = tensors.list("matrices").zip(columns).map(|(it, len)| it.matrix(rows, len));
        let matrices = matrices.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self { bias: tensors.floats("bias", &[rows])?, matrices })
    }

    #[inline(always)]
    fn apply(&self, inputs: [&[f32]; INPUTS], output: &mut [f32]) {
        output.copy_from_slice(&self.bias);
        for (matrix, input) in self.matrices.iter().zip(inputs) {
            matrix.add_product(input, output);
        }
    }
}

pub struct RecurrentWeights {
    enter: Layer<2>,
    /// From the layers below, and from the layer's own last output.
    lstms: Vec<Layer<2>>,
    leave: Layer<1>,
}

impl RecurrentWeights {
    /// Its width and depth are the file's.
    pub fn read(tensors: &Tensors, inputs: [usize; 2], outputs: usize) -> Option<Self> {
        let width = tensors.shape("enter.bias")?.pop()?;
        let lstms = tensors.list("layers").map(|it| Layer::read(&it, GATES * width, [width; 2]));
        Some(Self {
            enter: Layer::read(&tensors.under("enter"), width, inputs)?,
            lstms: lstms.collect::<Option<_>>()?,
            leave: Layer::read(&tensors.under("leave"), outputs, [width])?,
        })
    }

    pub fn width(&self) -> usize {
        self.enter.bias.len()
    }
}

pub struct Recurrent {
    weights: &'static RecurrentWeights,
    /// Each LSTM's output and cells.
    states: Vec<[Vec<f32>; 2]>,
    /// The sum of the outputs of all layers.
    pub total: Vec<f32>,
    gates: Vec<f32>,
}

impl Recurrent {
    pub fn new(weights: &'static RecurrentWeights) -> Self {
        let zeros = vec![0.0; weights.width()];
        let states = vec![[zeros.clone(), zeros.clone()]; weights.lstms.len()];
        Self { weights, states, gates: zeros.repeat(GATES), total: zeros }
    }

    pub fn restart(&mut self) {
        self.states.iter_mut().flatten().for_each(|values| values.fill(0.0));
        self.total.fill(0.0);
    }

    #[inline(always)]
    pub fn step(&mut self, inputs: [&[f32]; 2], outputs: &mut [f32]) {
        let Self { weights, states, total, gates } = self;
        weights.enter.apply(inputs, total);
        total.iter_mut().for_each(|value| *value = tanh(*value));
        for (layer, [output, cells]) in weights.lstms.iter().zip(states) {
            layer.apply([total, output], gates);
            lstm_step(gates, cells, output);
            total.iter_mut().zip(output).for_each(|(total, output)| *total += *output);
        }
        weights.leave.apply([total], outputs);
    }
}

#[inline(always)]
pub fn lstm_step(gates: &[f32], cells: &mut [f32], hidden: &mut [f32]) {
    let width = cells.len();
    let gate = |index: usize| &gates[index * width..][..width];
    let (input, forget, candidate, output, hidden) =
        (gate(0), gate(1), gate(2), gate(3), &mut hidden[..width]);
    for i in 0..width {
        let cell = sigmoid(forget[i]) * cells[i] + sigmoid(input[i]) * tanh(candidate[i]);
        cells[i] = (cell + TRACE).clamp(-FULLEST_CELL, FULLEST_CELL);
    }
    for i in 0..width {
        hidden[i] = sigmoid(output[i]) * tanh(cells[i].abs().at_least(1e-9).copysign(cells[i]));
    }
}
