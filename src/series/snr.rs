//! Signal-to-noise ratios: measured, expected, and at best.

use std::fmt;

use crate::error::{Error, same};
use crate::projector::{Covariance, Projector, dot};

/// 10·log₁₀(‖d‖² / ‖z − d‖²), for the `clean` series d and an `estimate` z of it.
pub fn snr_db(clean: &[f64], estimate: &[f64]) -> Result<f64, Error> {
    same("the lengths", clean.len(), estimate.len())?;
    Ok(decibels(dot(clean, clean), squared_distance(clean, estimate)))
}

/// The same ratio on the matrices, Z = S·H against D, before diagonal averaging.
///
/// This is the measure of the paper's Table I.
pub fn matrix_snr_db(projector: &Projector, noisy: &[f64], clean: &[f64]) -> Result<f64, Error> {
    same("the lengths", clean.len(), noisy.len())?;
    let rows = projector.project(noisy)?.zip(clean.windows(projector.window()));
    let (signal, error) = rows.fold((0.0, 0.0), |(signal, error), (z, d)| {
        (signal + dot(d, d), error + squared_distance(d, &z))
    });
    Ok(decibels(signal, error))
}

/// The appendix's SNR_max = 10·log₁₀[tr C_D / (tr C_D − tr((C_D + μ²C_N)⁻¹C_D²))].
///
/// At μ = 1 it is the best that any H achieves on the matrices, when the noise is independent.
/// At other μ it counts the residual noise μ² times, as the projector does.
pub fn snr_bound_db(clean: &Covariance, noise: &Covariance, mu: f64) -> Result<f64, Error> {
    let kept = Projector::from_parts(clean, noise, mu)?.kept_power(clean);
    Ok(decibels(clean.trace(), clean.trace() - kept))
}

pub(super) fn decibels(signal: f64, noise: f64) -> f64 {
    if signal <= 0.0 { f64::NEG_INFINITY } else { 10.0 * (signal / noise.max(0.0)).log10() }
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The mean of several figures, and how far they scatter. It prints as `6.97 ± 0.66`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// The sample standard deviation, which a single figure does not have.
    pub deviation: Option<f64>,
}

impl FromIterator<f64> for Spread {
    fn from_iter<I: IntoIterator<Item = f64>>(figures: I) -> Self {
        let figures: Vec<f64> = figures.into_iter().collect();
        let count = figures.len() as f64;
        let mean = figures.iter().sum::<f64>() / count;
        let variance = figures.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
        Self { mean, deviation: (count > 1.0 && variance.is_finite()).then(|| variance.sqrt()) }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:.2}", self.mean)?;
        self.deviation.map_or(Ok(()), |deviation| write!(formatter, " ± {deviation:.2}"))
    }
}
