//! The lengths, in samples, that follow from the sample rate.

use std::ops::RangeInclusive;

use crate::error::{Error, within};

const RATE: RangeInclusive<usize> = 4_000..=768_000;
pub(super) const CHANNELS: RangeInclusive<usize> = 1..=64;

/// Blocks of 5 ms, and as much look-ahead, make 10 ms of delay.
pub(super) const BLOCKS_PER_SECOND: usize = 200;
/// Long enough to part the harmonics of most voices, short enough to follow a syllable.
const FRAME_SECONDS: f64 = 0.024;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub rate: u32,
    /// Samples that share one projector.
    pub block_len: usize,
    /// Taps on either side of the filter's centre.
    pub look_ahead: usize,
    /// Samples analysed for each block.
    pub frame_len: usize,
}

impl Timing {
    pub fn new(rate: u32) -> Result<Self, Error> {
        let block_len = within("the sample rate in Hz", rate as usize, RATE)? / BLOCKS_PER_SECOND;
        let frame_len = (FRAME_SECONDS * f64::from(rate)).round() as usize;
        Ok(Self { rate, block_len, look_ahead: block_len, frame_len })
    }

    /// The input that one block of output depends on.
    pub fn segment_len(self) -> usize {
        self.block_len + 2 * self.look_ahead
    }
}

/// The least length from `len` up that the FFT is quick at: 2ᵃ·3ᵇ, with a ≥ 4.
pub(super) fn fft_len(len: usize) -> usize {
    let with = |threes: usize| 16 * threes * len.div_ceil(16 * threes).next_power_of_two();
    with(1).min(with(3)).min(with(9)).min(with(27))
}
