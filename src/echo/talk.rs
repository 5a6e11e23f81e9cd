//! The double-talk detector: whether the near side talks, by the bands that no echo explains.
//!
//! It does not ask how well subtraction works, since behind another denoiser that says little.

use crate::simd::{Bounded, sum};
use crate::stage::MASK_BANDS;

/// Under 100 Hz a plosive's echo is hard to foresee.
const FIRST_BAND: usize = 3;
/// A click in every band is no voice, so a count is limited and then smoothed.
const MOST_BANDS: f32 = 10.0;
const COUNT_PACE: f32 = 0.3;

#[derive(Clone, Copy)]
pub struct Talk {
    /// From this many bands to twice as many, the evidence goes from 0 to 1.
    least_bands: f32,
    /// For each hop.
    decay: f32,
    count: f32,
    evidence: f32,
}

impl Talk {
    pub const fn new(least_bands: f32, decay: f32) -> Self {
        Self { least_bands, decay, count: 0.0, evidence: 0.0 }
    }

    /// Takes each band's power and the most that echo and noise explain. Returns evidence from 0 to 1.
    #[inline(always)]
    pub fn follow(&mut self, powers: &[f32], limit: impl Fn(usize) -> f32) -> f32 {
        let mut excess = [0.0; MASK_BANDS];
        for (band, (excess, power)) in excess.iter_mut().zip(powers).enumerate() {
            *excess = (1.0 - limit(band) / power).at_least(0.0);
        }
        self.count += COUNT_PACE * (sum(&excess[FIRST_BAND..]).min(MOST_BANDS) - self.count) + 1e-9;
        let now = (self.count / self.least_bands - 1.0).clamp(1e-9, 1.0);
        self.evidence = now.max(self.decay * self.evidence);
        self.evidence
    }
}
