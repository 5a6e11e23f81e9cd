//! The trained weights. `training/export.py` writes their file, and describes it.

pub mod fine;

use std::sync::LazyLock;

use safetensors::SafeTensors;

use crate::denoiser::nn::recurrent::RecurrentWeights;
use crate::denoiser::nn::tensors::Tensors;
use fine::FineWeights;

pub const BUILT_IN: &[u8] = include_bytes!("../../../assets/network.safetensors");

/// Up to 8 kHz, the bands of the features and those of the mask. Above, they are the same.
pub const INPUTS: usize = 64;
pub const LOW_BANDS: usize = 32;
pub const HIGH_BANDS: usize = 11;
/// Both masks, and the voice probability.
pub const OUTPUTS: usize = LOW_BANDS + HIGH_BANDS + 1;
/// Level, SNR and rise.
pub const KINDS: usize = 3;
/// The same few filters look at every stretch of six bands, two bands apart.
pub const FILTERS: usize = 12;
pub const TAPS: usize = 6;
pub const STRETCHES: usize = INPUTS / 2;
/// For each of two hops: a bias, and weights on that hop's SNR, rise and mean rise.
pub const TERMS: usize = 4;
/// The high bands' features, and the first stage's top logits.
pub const WIDE_INPUTS: usize = KINDS * HIGH_BANDS + 15;

pub struct FirstWeights {
    /// For each filter, its taps for each kind of input, and then its bias.
    pub filters: Vec<f32>,
    pub recurrent: RecurrentWeights,
}

pub struct Model {
    pub first: FirstWeights,
    pub wide: RecurrentWeights,
    pub fine: FineWeights,
}

impl Model {
    pub fn built_in() -> &'static Self {
        static MODEL: LazyLock<Model> =
            LazyLock::new(|| Model::parse(BUILT_IN).expect("the built-in weights are whole"));
        &MODEL
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let file = SafeTensors::deserialize(bytes).ok()?;
        let [first, wide, fine] = ["first", "wide", "fine"].map(|it| Tensors::new(&file).under(it));
        let filters = first.floats("filters", &[FILTERS, KINDS * TAPS + 1])?;
        let inputs = [KINDS * INPUTS, FILTERS * STRETCHES];
        let recurrent = RecurrentWeights::read(&first, inputs, 2 * TERMS * LOW_BANDS)?;
        // The later stages also take the first one's state.
        let context = recurrent.width();
        Some(Self {
            first: FirstWeights { filters, recurrent },
            wide: RecurrentWeights::read(&wide, [context, WIDE_INPUTS], 2 * TERMS * OUTPUTS)?,
            fine: FineWeights::read(&fine, context)?,
        })
    }
}
