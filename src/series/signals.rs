//! The paper's test signal and its three noises.

use std::array;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::projector::dot;

/// Points dropped while a system forgets where it started.
const TRANSIENT: usize = 1_000;
/// Ten Runge–Kutta steps make one sampling interval of 0.1.
const STEPS: usize = 10;
const STEP: f64 = 0.01;

/// `len` values of x in the Rössler system with a = 0.15, b = 0.2 and c = 10, 0.1 time units apart.
///
/// The first 1,000 points are discarded before them, so the paper's series is `rossler(9_000)`.
pub fn rossler(len: usize) -> Vec<f64> {
    let next = |state: &[f64; 3]| Some((0..STEPS).fold(*state, |state, _| runge_kutta(state)));
    std::iter::successors(Some([1.0; 3]), next).skip(TRANSIENT).take(len).map(|[x, ..]| x).collect()
}

fn runge_kutta(state: [f64; 3]) -> [f64; 3] {
    let slope = |[x, y, z]: [f64; 3]| [-(y + z), x + 0.15 * y, 0.2 + (x - 10.0) * z];
    let ahead = |k: [f64; 3], time: f64| slope(array::from_fn(|i| state[i] + time * k[i]));
    let k1 = slope(state);
    let k2 = ahead(k1, STEP / 2.0);
    let k3 = ahead(k2, STEP / 2.0);
    let k4 = ahead(k3, STEP);
    array::from_fn(|i| state[i] + STEP / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]))
}

/// A kind of noise from the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contamination {
    /// Independent Gaussian values ξ.
    White,
    /// The AR(3) process ηᵢ = 0.8ηᵢ₋₁ − 0.5ηᵢ₋₂ + 0.6ηᵢ₋₃ + ξᵢ.
    Coloured,
    /// ηᵢ²·dᵢ, which is correlated with the clean signal d.
    Multiplicative,
}

impl Contamination {
    /// The noise that brings `clean` to exactly `snr_db` when added to it. A seed repeats it.
    pub fn noise(self, clean: &[f64], snr_db: f64, seed: u64) -> Vec<f64> {
        let white = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal);
        let mut noise: Vec<f64> = match self {
            Self::White => white.take(clean.len()).collect(),
            Self::Coloured => coloured(white).take(clean.len()).collect(),
            Self::Multiplicative => {
                coloured(white).zip(clean).map(|(eta, d)| eta * eta * d).collect()
            }
        };
        let power = dot(&noise, &noise).max(f64::MIN_POSITIVE);
        let scale = (dot(clean, clean) / power).sqrt() * 10_f64.powf(-snr_db / 20.0);
        noise.iter_mut().for_each(|value| *value *= scale);
        noise
    }
}

fn coloured(white: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    let step = |past: &mut [f64; 3], xi| {
        *past = [0.8 * past[0] - 0.5 * past[1] + 0.6 * past[2] + xi, past[0], past[1]];
        Some(past[0])
    };
    white.scan([0.0; 3], step).skip(TRANSIENT)
}
