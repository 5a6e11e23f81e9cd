//! The trained weights. `training/export.py` writes their file, and describes it.

pub mod fine;

use std::sync::LazyLock;

use safetensors::SafeTensors;

use crate::denoiser::nn::matrix::{as_inputs, as_outputs};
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
/// For each of two hops: a bias, and weights on its SNR, its rise, and its low and high mean rise.
pub const TERMS: usize = 5;
pub const TRUNK_INPUTS: usize = as_inputs(KINDS * (INPUTS + HIGH_BANDS));
pub const TRUNK_OUTPUTS: usize = as_outputs(2 * TERMS * OUTPUTS);

/// The nearest voice's head has the bands and a VAD for each look-ahead, in frames of 10 ms.
pub const NEAREST_LAGS: [usize; 2] = [0, 4];
/// After those come a voice's wetness and pitch, and how likely the sound is speech.
pub const TRAITS: usize = 2;
pub const FIRST_TRAIT: usize = NEAREST_LAGS.len() * (INPUTS + 1);
pub const NEAREST_INPUTS: usize = as_inputs(2 * INPUTS + 4 + 2 * TRAITS);
pub const NEAREST_OUTPUTS: usize = as_outputs(FIRST_TRAIT + TRAITS + 1);

pub const MUSIC_BANDS: usize = 64;
pub const MUSIC_LIKENESSES: usize = 16;
pub const MUSIC_OUTPUTS: usize = as_outputs(2);

pub struct TrunkWeights {
    /// For each filter, its taps for each kind of input.
    pub taps: Vec<f32>,
    pub biases: Vec<f32>,
    pub recurrent: RecurrentWeights,
}

pub struct Model {
    pub trunk: TrunkWeights,
    pub fine: FineWeights,
    pub nearest: RecurrentWeights,
    pub music: RecurrentWeights,
}

impl Model {
    pub fn built_in() -> &'static Self {
        static MODEL: LazyLock<Model> =
            LazyLock::new(|| Model::parse(BUILT_IN).expect("the built-in weights are whole"));
        &MODEL
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let file = SafeTensors::deserialize(bytes).ok()?;
        let [trunk, fine, nearest, music] =
            ["trunk", "fine", "nearest", "music"].map(|it| Tensors::new(&file).under(it));
        let trunk = TrunkWeights {
            taps: trunk.floats("local.weight", &[FILTERS, KINDS * TAPS])?,
            biases: trunk.floats("local.bias", &[FILTERS])?,
            recurrent: RecurrentWeights::read(
                &trunk,
                [TRUNK_INPUTS, FILTERS * STRETCHES],
                TRUNK_OUTPUTS,
            )?,
        };
        Some(Self {
            fine: FineWeights::read(&fine, trunk.recurrent.width())?,
            trunk,
            nearest: RecurrentWeights::read(
                &nearest,
                [2 * INPUTS, NEAREST_INPUTS],
                NEAREST_OUTPUTS,
            )?,
            music: RecurrentWeights::read(
                &music,
                [2 * MUSIC_BANDS, MUSIC_LIKENESSES],
                MUSIC_OUTPUTS,
            )?,
        })
    }
}
