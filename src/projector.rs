//! The paper's mathematics: the trajectory matrix S, the projector H, and diagonal averaging.
//!
//! ```
//! use tdc_live::projector::{Covariance, Projector, Trajectory};
//!
//! // A sine spans two dimensions of phase space, so two EOFs carry it whole.
//! let series: Vec<f64> = (0..500).map(|i| (0.3 * i as f64).sin()).collect();
//! let covariance = Covariance::of(Trajectory::new(&series, 20)?)?;
//! let cleaned = Projector::least_squares(&covariance, 2)?.apply(&series)?;
//! assert!(series.iter().zip(&cleaned).all(|(a, b)| (a - b).abs() < 1e-9));
//! # Ok::<(), tdc_live::Error>(())
//! ```

mod cholesky;
mod covariance;
mod dot;
mod eofs;
mod limits;
mod stationary;
mod trajectory;

use faer::Mat;

pub use covariance::Covariance;
pub(crate) use dot::dot;
pub(crate) use limits::{MU, WINDOW};
pub(crate) use stationary::StationaryProjector;
pub use trajectory::{Trajectory, diagonal_average};

use crate::error::{Error, same, within};
use cholesky::Cholesky;
use eofs::Eofs;

/// The m × m matrix H that turns a noisy trajectory matrix S into a cleaner one, Z = S·H.
#[derive(Clone, Debug)]
pub struct Projector {
    matrix: Mat<f64>,
}

impl Projector {
    /// H = {(S+(μ−1)N)ᵀ(S+(μ−1)N)}⁻¹(S+(μ−1)N)ᵀ(S−N), from the noise sample for sample.
    ///
    /// It does not assume that signal and noise are independent. At μ = 0 it is the identity.
    pub fn general(noisy: Trajectory, noise: Trajectory, mu: f64) -> Result<Self, Error> {
        within("mu", mu, MU)?;
        same("the windows", noisy.window(), noise.window())?;
        let (s, n) = (noisy.series(), noise.series());
        same("the lengths of series and noise", s.len(), n.len())?;
        let mixed: Vec<f64> = s.iter().zip(n).map(|(s, n)| s + (mu - 1.0) * n).collect();
        let mixed = noisy.over(&mixed);
        Self::solve(&mixed.product(mixed)?, mu * mixed.product(noise)?)
    }

    /// H = (C_S+(μ²−1)C_N)⁻¹(C_S−C_N), for noise that is independent of the signal.
    ///
    /// Estimates of C_S − C_N are often indefinite, which would amplify noise. Its negative
    /// eigenvalues are therefore taken as zero.
    pub fn from_covariances(
        noisy: &Covariance,
        noise: &Covariance,
        mu: f64,
    ) -> Result<Self, Error> {
        Self::from_parts(&noisy.without(noise)?, noise, mu)
    }

    /// The same H, written (C_D + μ²C_N)⁻¹C_D.
    pub(crate) fn from_parts(
        clean: &Covariance,
        noise: &Covariance,
        mu: f64,
    ) -> Result<Self, Error> {
        within("mu", mu, MU)?;
        same("the windows", clean.window(), noise.window())?;
        let penalty = mu * mu * &noise.matrix;
        Self::solve(&(&clean.matrix + &penalty), penalty)
    }

    /// The least-squares projector (μ = 0), onto the `dimension` strongest EOFs of C_S.
    pub fn least_squares(noisy: &Covariance, dimension: usize) -> Result<Self, Error> {
        within("dimension", dimension, 1..=noisy.window())?;
        let eofs = Eofs::of(noisy.matrix.as_ref())?;
        let kept = eofs.strongest(dimension);
        Ok(Self { matrix: kept * kept.transpose() })
    }

    /// Both forms are H = I − system⁻¹·removed. Written so, a direction that the data does not
    /// span is left alone, however the singular system has to be loaded.
    fn solve(system: &Mat<f64>, mut removed: Mat<f64>) -> Result<Self, Error> {
        let window = system.nrows();
        Cholesky::lightly_loaded(system.as_ref())?.solve(removed.as_mut());
        Ok(Self { matrix: Mat::<f64>::identity(window, window) - removed })
    }

    /// The window, m.
    pub fn window(&self) -> usize {
        self.matrix.nrows()
    }

    /// The entry of H at `row` and `column`, if both are inside the window.
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        (row.max(column) < self.window()).then(|| self.matrix[(row, column)])
    }

    /// The rows of Z = S·H for the trajectory matrix of `series`, one at a time.
    pub fn project<'a>(
        &'a self,
        series: &'a [f64],
    ) -> Result<impl Iterator<Item = Vec<f64>> + 'a, Error> {
        Ok(Trajectory::new(series, self.window())?.rows().map(|row| self.project_row(row)))
    }

    fn project_row(&self, row: &[f64]) -> Vec<f64> {
        (0..row.len()).map(|j| dot(row, self.matrix.col_as_slice(j))).collect()
    }

    /// The cleaned series: the diagonal average of Z = S·H, computed without forming S or Z.
    pub fn apply(&self, series: &[f64]) -> Result<Vec<f64>, Error> {
        let m = Trajectory::new(series, self.window())?.window();
        // Away from the ends every anti-diagonal is whole, and averaging is one fixed filter.
        let mut taps = vec![0.0; 2 * m - 1];
        for (i, j) in (0..m).flat_map(|i| (0..m).map(move |j| (i, j))) {
            taps[m - 1 + i - j] += self.matrix[(i, j)] / m as f64;
        }
        let head = diagonal_average(self.project(&series[..2 * m])?)?;
        let tail = diagonal_average(self.project(&series[series.len() - 2 * m..])?)?;
        let mut cleaned = Vec::with_capacity(series.len());
        cleaned.extend(&head[..m - 1]);
        cleaned.extend(series.windows(taps.len()).map(|near| dot(near, &taps)));
        cleaned.extend(&tail[m + 1..]);
        Ok(cleaned)
    }
}

#[cfg(feature = "series")]
impl Projector {
    /// As [`apply`](Self::apply), for any length. Values that no window fits stay as they are.
    pub(crate) fn apply_to_stretch(&self, stretch: &[f64]) -> Result<Vec<f64>, Error> {
        match stretch.len() / self.window() {
            0 => Ok(stretch.to_vec()),
            1 => diagonal_average(stretch.windows(self.window()).map(|row| self.project_row(row))),
            _ => self.apply(stretch),
        }
    }

    /// tr(H·C_D)
    pub(crate) fn kept_power(&self, clean: &Covariance) -> f64 {
        (&self.matrix * &clean.matrix).diagonal().column_vector().sum()
    }

    /// The trace of the covariance of Z − D: distortion and residual noise, if they are independent.
    pub(crate) fn error_power(&self, clean: &Covariance, noise: &Covariance) -> f64 {
        let passed = self.matrix.transpose() * (&clean.matrix + &noise.matrix) * &self.matrix;
        passed.diagonal().column_vector().sum() - 2.0 * self.kept_power(clean) + clean.trace()
    }
}
