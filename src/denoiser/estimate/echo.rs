//! Moves what is left of an echo from an estimate's speech to its noise, and so into C_N.

use super::delay::Delay;
use super::interface::Estimate;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::timing::Timing;
use crate::stage::{MASK_BANDS, mask_band};

/// The voice probability stands if this share of the speech is not echo, and falls with less.
const NEAR_SHARE: f32 = 0.1;

pub struct ResidualEcho {
    /// The share that is echo, in the echo canceller's bands.
    recent: Delay,
    /// Which of those each of the projector's bands lies in.
    sources: Vec<usize>,
    /// Until all of `recent` is zero.
    blocks_left: usize,
    lag: usize,
}

impl ResidualEcho {
    pub fn new(bands: &Bands, timing: Timing) -> Self {
        let extents = (0..bands.len()).map(|band| bands.hz(band, timing.rate));
        Self {
            recent: Delay::new(timing.lag, MASK_BANDS),
            sources: extents.map(|hz| mask_band(hz.start.midpoint(hz.end))).collect(),
            blocks_left: 0,
            lag: timing.lag,
        }
    }

    pub fn reset(&mut self) {
        self.recent.clear();
        self.blocks_left = 0;
    }

    /// `mask` is for the newest block, and `estimate` for the one that is due.
    pub fn apply(&mut self, mask: Option<&[f32; MASK_BANDS]>, estimate: &mut Estimate) {
        self.blocks_left =
            if mask.is_some() { self.lag + 2 } else { self.blocks_left.saturating_sub(1) };
        estimate.has_echo = self.blocks_left > 0;
        if !estimate.has_echo {
            return;
        }
        let near = mask.unwrap_or(&[1.0; MASK_BANDS]);
        self.recent.advance().iter_mut().zip(near).for_each(|(echo, near)| *echo = 1.0 - near);
        let (shares, mut before, mut after) =
            (self.recent.row(0), f32::MIN_POSITIVE, f32::MIN_POSITIVE);
        let bands = estimate.speech_power.iter_mut().zip(&mut estimate.noise_power);
        for ((speech, noise), source) in bands.zip(&self.sources) {
            let echo = *speech * shares[*source];
            (before, after) = (before + *speech, after + *speech * (1.0 - shares[*source]).powi(2));
            (*speech, *noise) = (*speech - echo, *noise + echo);
        }
        estimate.voice_probability *= (after / before / NEAR_SHARE).min(1.0);
    }
}
