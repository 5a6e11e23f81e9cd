//! What an estimator, the network or the tracker, takes and gives: the spectra of C_S and C_N.

use crate::denoiser::analysis::Analysis;
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::analysis::profile::Counterparts;
use crate::simd::dot;

/// Neither side of the projector may vanish, and nothing may grow denormal.
pub const LEAST_MASK: f32 = 1e-5;
/// Under this voice probability there is a pause, from which noise may be learned.
pub const PAUSE: f32 = 0.3;
/// With this corner the weights follow the A curve to within 3 dB, from 50 Hz to 10 kHz.
const BASS_HZ: f64 = 300.0;

/// One block of all channels together, in the projector's bands.
pub struct Estimate {
    pub speech_power: Vec<f32>,
    pub noise_power: Vec<f32>,
    /// The share of each band that is steady noise, for an estimator whose floor depends on it.
    pub steady_share: Vec<f32>,
    pub voice_probability: f32,
    /// Whether the noise holds what is left of an echo.
    pub has_echo: bool,
    /// Each band's share of the spectrum, less in the bass, where the ear is dull.
    weights: Vec<f32>,
}

impl Estimate {
    pub fn new(bands: &Bands, rate: u32) -> Self {
        let zeros = || vec![0.0; bands.len()];
        let weight = |band: usize| {
            let hz = bands.hz(band, rate);
            let audible = (1.0 + (BASS_HZ / hz.start.midpoint(hz.end)).powi(2)).powi(-2);
            (audible * 2.0 * (hz.end - hz.start) / f64::from(rate)) as f32
        };
        Self {
            speech_power: zeros(),
            noise_power: zeros(),
            steady_share: zeros(),
            voice_probability: 0.0,
            has_echo: false,
            weights: (0..bands.len()).map(weight).collect(),
        }
    }

    /// The mean square of the speech's samples, as the ear weighs it.
    pub fn total_speech(&self) -> f32 {
        dot(&self.speech_power, &self.weights)
    }

    pub fn total_noise(&self) -> f32 {
        dot(&self.noise_power, &self.weights)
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
