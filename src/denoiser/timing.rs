//! The lengths, in samples, that follow from the sample rate and the preset.

use std::ops::RangeInclusive;

use super::preset::{Head, Preset};
use crate::error::{Error, within};

pub(crate) const RATE: RangeInclusive<usize> = 4_000..=768_000;
pub(crate) const CHANNELS: RangeInclusive<usize> = 1..=64;

/// The input is analysed every 5 ms, at any quality.
pub(crate) const HOPS_PER_SECOND: usize = 200;
/// Long enough to part the harmonics of most voices, short enough to follow a syllable.
const FRAME_SECONDS: f64 = 0.024;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub rate: u32,
    pub hop_len: usize,
    /// Samples analysed at each hop.
    pub frame_len: usize,
    /// The frame whose spectrum the mask parts into speech and noise.
    pub mask_frame_len: usize,
    /// Samples that share one projector.
    pub block_len: usize,
    /// Taps on either side of the filter's centre.
    pub reach: usize,
    /// How many later blocks the estimators get before they judge one.
    pub lag: usize,
}

impl Timing {
    pub fn new(rate: u32, preset: &Preset) -> Result<Self, Error> {
        let hop_len = within("the sample rate in Hz", rate as usize, RATE)? / HOPS_PER_SECOND;
        let frame_len = (FRAME_SECONDS * f64::from(rate)).round() as usize;
        Ok(Self {
            rate,
            hop_len,
            frame_len,
            mask_frame_len: match preset.head {
                Head::Trunk => frame_len,
                Head::Fine(_) => fine_frame_len(hop_len),
            },
            block_len: preset.block_hops * hop_len,
            reach: preset.reach_hops * hop_len,
            lag: preset.lag_blocks,
        })
    }

    pub fn block_seconds(self) -> f32 {
        self.block_len as f32 / self.rate as f32
    }

    /// The input that has come after a block by the time that it is filtered.
    pub fn look_ahead(self) -> usize {
        (1 + self.lag) * self.block_len
    }

    /// The input that one block of output depends on.
    pub fn segment_len(self) -> usize {
        self.block_len + 2 * self.reach
    }
}

/// The fine stage's frame: the length nearest to 32 ms that the FFT is quick at.
fn fine_frame_len(hop_len: usize) -> usize {
    let is_smooth = |len: &usize| {
        let divide = |mut rest: usize, prime: usize| {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
            rest
        };
        [2, 3, 5, 7, 11].into_iter().fold(*len, divide) == 1
    };
    let half = (16 * hop_len + 2) / 5;
    2 * (0..half).flat_map(|step| [half + step, half - step]).find(is_smooth).unwrap_or(half)
}

/// The least length from `len` up that the FFT is quick at: 2ᵃ·3ᵇ, with a ≥ 4.
pub(crate) fn fft_len(len: usize) -> usize {
    let with = |threes: usize| 16 * threes * len.div_ceil(16 * threes).next_power_of_two();
    with(1).min(with(3)).min(with(9)).min(with(27))
}
