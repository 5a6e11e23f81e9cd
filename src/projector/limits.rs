//! The ranges of the paper's two parameters.

use std::ops::RangeInclusive;

/// Beyond 100 nothing but the floor is left.
pub(crate) const MU: RangeInclusive<f64> = 0.0..=100.0;
/// At 512 the factorisation alone takes about as long as the block of audio that it serves.
pub(crate) const WINDOW: RangeInclusive<usize> = 2..=512;
