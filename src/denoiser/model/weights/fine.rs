//! The fine stage's weights, in the order of `training/fine.py`.

use crate::denoiser::nn::dense::{Dense, MOST_INPUTS, PANEL};
use crate::denoiser::nn::file::File;
use crate::denoiser::nn::recurrent::GATES;
use crate::denoiser::nn::table::Table;

pub const BANDS: usize = 96;
pub const KINDS: usize = 8;
/// A token is this many neighbouring bands.
pub const PATCH: usize = 4;
pub const TOKENS: usize = BANDS / PATCH;
/// A head sees the first layer's output for its frame, and the last layer's for every so many after.
pub const HEAD_STEP: usize = 2;

pub struct Block {
    pub across: Vec<f32>,
    /// From the block's input and then the LSTM's own last output.
    pub lstm: Dense,
    pub own: Dense,
    pub others: Dense,
    pub merge: Dense,
}

pub struct Head {
    pub hidden: Dense,
    pub leave: Dense,
    /// Its weights, and then its bias.
    pub voice: Vec<f32>,
}

pub struct FineWeights {
    pub width: usize,
    pub place: Vec<f32>,
    pub enter: Dense,
    pub context: Table<f32>,
    pub blocks: Vec<Block>,
    /// Without look-ahead, and with it.
    pub heads: [Head; 2],
}

impl FineWeights {
    pub(super) fn read(file: &mut File, context: usize) -> Option<Self> {
        let width = file.count().filter(|width| width.is_multiple_of(PANEL))?;
        let depth = file.count()?;
        let place = file.halves(TOKENS * width)?;
        let enter = dense(file, 3 * PATCH * KINDS, width)?;
        let weights = file.halves(context * width)?;
        let context = Table::new(context, width, |input, row| {
            row.iter_mut().zip(weights.chunks(context)).for_each(|(slot, all)| *slot = all[input]);
        });
        let blocks = (0..depth).map(|_| Block::read(file, width)).collect::<Option<_>>()?;
        let heads = [Head::read(file, width, 0)?, Head::read(file, width, 4)?];
        Some(Self { width, place, enter, context, blocks, heads })
    }
}

fn dense(file: &mut File, inputs: usize, outputs: usize) -> Option<Dense> {
    (inputs <= MOST_INPUTS)
        .then_some(Dense::new(&file.halves(inputs * outputs)?, file.halves(outputs)?))
}

impl Block {
    fn read(file: &mut File, width: usize) -> Option<Self> {
        let (across, gates) = (file.halves(TOKENS * TOKENS)?, GATES * width);
        let (input, hidden) = (file.halves(gates * width)?, file.halves(gates * width)?);
        let rows = input.chunks(width).zip(hidden.chunks(width));
        let weights: Vec<f32> = rows.flat_map(|(input, hidden)| [input, hidden].concat()).collect();
        let biases = file.halves(2 * gates)?;
        let bias = biases[..gates].iter().zip(&biases[gates..]).map(|(a, b)| a + b).collect();
        let mut square = || dense(file, width, width);
        let lstm = Dense::new(&weights, bias);
        Some(Self { across, lstm, own: square()?, others: square()?, merge: square()? })
    }
}

impl Head {
    fn read(file: &mut File, width: usize, lag: usize) -> Option<Self> {
        Some(Self {
            hidden: dense(file, (2 + lag / HEAD_STEP) * width, width)?,
            leave: dense(file, width, 2 * PATCH)?,
            voice: file.halves(width + 1)?,
        })
    }
}
