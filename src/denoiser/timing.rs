//! The lengths, in samples, that follow from the sample rate and the quality.

use std::ops::RangeInclusive;

use super::settings::Quality;
use crate::error::{Error, within};

pub(crate) const RATE: RangeInclusive<usize> = 4_000..=768_000;
pub(crate) const CHANNELS: RangeInclusive<usize> = 1..=64;

/// The input is analysed every 5 ms, at any quality.
pub(crate) const HOPS_PER_SECOND: usize = 200;
/// At [`Quality::Best`] a block is judged this many blocks later.
pub(super) const BEST_LAG: usize = 4;
/// Long enough to part the harmonics of most voices, short enough to follow a syllable.
const FRAME_SECONDS: f64 = 0.024;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    pub rate: u32,
    pub hop_len: usize,
    /// Samples analysed at each hop.
    pub frame_len: usize,
    /// Samples that share one projector: one hop or two.
    pub block_len: usize,
    /// Taps on either side of the filter's centre.
    pub reach: usize,
    /// How many later blocks the estimators hear before they judge one.
    pub lag: usize,
}

impl Timing {
    pub fn new(rate: u32, quality: Quality) -> Result<Self, Error> {
        let hop_len = within("the sample rate in Hz", rate as usize, RATE)? / HOPS_PER_SECOND;
        let frame_len = (FRAME_SECONDS * f64::from(rate)).round() as usize;
        let (block, reach, lag) = match quality {
            Quality::Auto | Quality::Fast => (1, 1, 0),
            Quality::High => (2, 2, 0),
            Quality::Best => (2, 4, BEST_LAG),
        };
        let (block_len, reach) = (block * hop_len, reach * hop_len);
        Ok(Self { rate, hop_len, frame_len, block_len, reach, lag })
    }

    pub fn is_fine(self) -> bool {
        self.block_len > self.hop_len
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

    /// The fine stage's frame: the length nearest to 32 ms that the FFT is quick at.
    pub fn long_frame_len(self) -> usize {
        let is_smooth = |len: &usize| {
            let divide = |mut rest: usize, prime: usize| {
                while rest.is_multiple_of(prime) {
                    rest /= prime;
                }
                rest
            };
            [2, 3, 5, 7, 11].into_iter().fold(*len, divide) == 1
        };
        let half = (16 * self.hop_len + 2) / 5;
        2 * (0..half).flat_map(|step| [half + step, half - step]).find(is_smooth).unwrap_or(half)
    }
}

/// The least length from `len` up that the FFT is quick at: 2ᵃ·3ᵇ, with a ≥ 4.
pub(crate) fn fft_len(len: usize) -> usize {
    let with = |threes: usize| 16 * threes * len.div_ceil(16 * threes).next_power_of_two();
    with(1).min(with(3)).min(with(9)).min(with(27))
}
