//! The fine stage's weights, named as in `training/fine.py`.

use crate::denoiser::nn::dense::{Dense, MOST_INPUTS, PANEL};
use crate::denoiser::nn::recurrent::GATES;
use crate::denoiser::nn::table::Table;
use crate::denoiser::nn::tensors::Tensors;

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
    /// How many later frames it was trained to see.
    pub lag: usize,
    pub hidden: Dense,
    pub leave: Dense,
    pub voice_weights: Vec<f32>,
    pub voice_bias: f32,
}

pub struct FineWeights {
    pub width: usize,
    pub place: Vec<f32>,
    pub enter: Dense,
    pub context: Table<f32>,
    pub blocks: Vec<Block>,
    /// A preset names its own by its index.
    pub heads: Vec<Head>,
}

impl FineWeights {
    pub(super) fn read(tensors: &Tensors, context: usize) -> Option<Self> {
        let width =
            tensors.shape("enter.bias")?.pop().filter(|width| width.is_multiple_of(PANEL))?;
        let weights = tensors.floats("context.weight", &[width, context])?;
        let context = Table::new(context, width, |input, row| {
            row.iter_mut().zip(weights.chunks(context)).for_each(|(slot, all)| *slot = all[input]);
        });
        let blocks = tensors.list("blocks").map(|it| Block::read(&it, width));
        let heads = tensors.list("heads").map(|it| Head::read(&it, width));
        Some(Self {
            width,
            place: tensors.floats("place", &[TOKENS, 1, width])?,
            enter: dense(&tensors.under("enter"), 3 * PATCH * KINDS, width)?,
            context,
            blocks: blocks.collect::<Option<_>>()?,
            heads: heads.collect::<Option<_>>()?,
        })
    }
}

fn dense(tensors: &Tensors, inputs: usize, outputs: usize) -> Option<Dense> {
    let weights = tensors.floats("weight", &[outputs, inputs]).filter(|_| inputs <= MOST_INPUTS)?;
    Some(Dense::new(&weights, tensors.floats("bias", &[outputs])?))
}

impl Block {
    fn read(tensors: &Tensors, width: usize) -> Option<Self> {
        let (lstm, gates) = (tensors.under("lstm"), GATES * width);
        let [input, hidden] =
            ["weight_ih_l0", "weight_hh_l0"].map(|it| lstm.floats(it, &[gates, width]));
        let [input_bias, hidden_bias] =
            ["bias_ih_l0", "bias_hh_l0"].map(|it| lstm.floats(it, &[gates]));
        let (input, hidden) = (input?, hidden?);
        let rows = input.chunks(width).zip(hidden.chunks(width));
        let weights: Vec<f32> = rows.flat_map(|(input, hidden)| [input, hidden].concat()).collect();
        let bias = input_bias?.iter().zip(hidden_bias?).map(|(a, b)| a + b).collect();
        let square = |name| dense(&tensors.under(name), width, width);
        Some(Self {
            across: tensors.floats("across", &[TOKENS, TOKENS])?,
            lstm: Dense::new(&weights, bias),
            own: square("own")?,
            others: square("others")?,
            merge: square("merge")?,
        })
    }
}

impl Head {
    fn read(tensors: &Tensors, width: usize) -> Option<Self> {
        let inputs = *tensors.shape("hidden.weight")?.last()?;
        Some(Self {
            lag: (inputs / width).checked_sub(2)? * HEAD_STEP,
            hidden: dense(&tensors.under("hidden"), inputs, width)?,
            leave: dense(&tensors.under("leave"), width, 2 * PATCH)?,
            voice_weights: tensors.floats("voice.weight", &[1, width])?,
            voice_bias: tensors.floats("voice.bias", &[1])?[0],
        })
    }
}
