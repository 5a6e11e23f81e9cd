//! What an estimator, the network or the tracker, takes and gives: the spectra of C_S and C_N.

use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::profile::Counterparts;

/// Neither side of the projector may vanish, and nothing may grow denormal.
pub const LEAST_MASK: f32 = 1e-5;

/// One block of all channels together, in the projector's bands.
pub struct Estimate {
    pub speech_power: Vec<f32>,
    pub noise_power: Vec<f32>,
    /// The share of each band that is steady noise, for an estimator whose floor depends on it.
    pub steady_share: Vec<f32>,
    pub voice_probability: f32,
    /// Whether the noise holds what is left of an echo.
    pub has_echo: bool,
}

impl Estimate {
    pub fn new(bands: usize) -> Self {
        let zeros = || vec![0.0; bands];
        Self {
            speech_power: zeros(),
            noise_power: zeros(),
            steady_share: zeros(),
            voice_probability: 0.0,
            has_echo: false,
        }
    }
}

/// A band is as open as its clearest channel needs, so no voice is lost to another's noise.
pub trait SpeechEstimator: Send + Sync {
    /// Takes the newest hop.
    fn update(&mut self, analysis: &Analysis);
    /// Judges the block that is due, once after each block's hops.
    fn estimate(&mut self, analysis: &Analysis, estimate: &mut Estimate);
    /// Forgets the sound so far, but not the noise.
    fn restart(&mut self);
    /// For an estimator that tracks the steady noise in bands of its own.
    fn steer_noise(&mut self, _change: NoiseChange) {}
}

#[derive(Clone, Copy)]
pub enum NoiseChange<'a> {
    Fix(Counterparts<'a>),
    Forget,
    Reset,
}
