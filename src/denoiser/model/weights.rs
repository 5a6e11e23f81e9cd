//! The trained weights. `training/export.py` writes their file, and describes it.

pub mod fine;

use std::sync::LazyLock;

use crate::denoiser::nn::file::File;
use crate::denoiser::nn::recurrent::RecurrentWeights;
use fine::FineWeights;

pub const BUILT_IN: &[u8] = include_bytes!("../../../assets/network.bin");
const MAGIC: &[u8] = b"TDCN\x02\0\0\0";

/// Up to 8 kHz, the bands that are heard and those that are masked. Above, they are the same.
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
        let file = &mut File(bytes.strip_prefix(MAGIC)?);
        let (context, depth) = (file.count()?, file.count()?);
        let filters = file.floats(FILTERS * (KINDS * TAPS + 1))?;
        let inputs = [KINDS * INPUTS, FILTERS * STRETCHES];
        let recurrent =
            RecurrentWeights::read(file, inputs, context, depth, 2 * TERMS * LOW_BANDS)?;
        let width = file.count()?;
        let model = Self {
            first: FirstWeights { filters, recurrent },
            wide: RecurrentWeights::read(
                file,
                [context, WIDE_INPUTS],
                width,
                1,
                2 * TERMS * OUTPUTS,
            )?,
            fine: FineWeights::read(file, context)?,
        };
        file.0.is_empty().then_some(model)
    }
}
