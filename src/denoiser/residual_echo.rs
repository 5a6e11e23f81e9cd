//! Moves what is left of an echo from an estimate's speech to its noise, and so into C_N.

use super::delay::Delay;
use super::estimate::Estimate;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::timing::Timing;
use crate::stage::{MASK_BANDS, mask_band};

/// The voice probability stands if this share of the speech is not echo, and falls with less.
/// It is high, since one burst of echo that passes for a voice holds the gate open for most of a second.
const NEAR_SHARE: f32 = 0.8;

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
        let (shares, mut before, mut after) = (self.recent.row(0), 0.0, 0.0);
        let bands = estimate.speech_power.iter_mut().zip(&mut estimate.noise_power);
        for ((speech, noise), source) in bands.zip(&self.sources) {
            let echo = *speech * shares[*source];
            (before, after) = (before + *speech, after + *speech * (1.0 - shares[*source]).powi(2));
            (*speech, *noise) = (*speech - echo, *noise + echo);
        }
        if after < NEAR_SHARE * before {
            estimate.voice_probability *= after / (NEAR_SHARE * before);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::denoiser::preset::Quality;

    /// What is left of a sure voice's probability, when this share of each band is not echo.
    fn voice_probability(near: f32) -> f32 {
        let bands = Bands::new(129, 30, 0.5);
        let mut echo =
            ResidualEcho::new(&bands, Timing::new(48_000, &Quality::Fast.preset()).unwrap());
        let mut estimate = Estimate::new(&bands, 48_000);
        estimate.speech_power.fill(1.0);
        estimate.voice_probability = 1.0;
        echo.apply(Some(&[near; MASK_BANDS]), &mut estimate);
        estimate.voice_probability
    }

    #[test]
    fn speech_that_is_half_echo_is_no_sure_voice() {
        assert_eq!(voice_probability(0.95), 1.0);
        assert!(voice_probability(0.7) > 0.5);
        assert!(voice_probability(0.5) < 0.4);
        assert_eq!(voice_probability(0.0), 0.0);
    }
}
