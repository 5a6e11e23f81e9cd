//! Covariance matrices of delay vectors.

use faer::Mat;

use super::eofs::Eofs;
use super::limits::WINDOW;
use super::trajectory::Trajectory;
use crate::error::{Error, same, within};

/// An m × m covariance matrix, such as the paper's C_S or C_N.
#[derive(Clone, Debug)]
pub struct Covariance {
    pub(super) matrix: Mat<f64>,
}

impl Covariance {
    /// SᵀS / (M−m+1). As in the paper the mean is taken to be zero: remove it first if it is not.
    pub fn of(trajectory: Trajectory) -> Result<Self, Error> {
        Ok(Self { matrix: trajectory.product(trajectory)? })
    }

    /// The covariance of a stationary process, from its autocovariance at lags 0 to m−1.
    pub fn from_lags(lags: &[f64]) -> Result<Self, Error> {
        let m = within("window", lags.len(), WINDOW)?;
        let matrix = Mat::from_fn(m, m, |i, j| lags[i.abs_diff(j)]);
        if matrix.is_all_finite() { Ok(Self { matrix }) } else { Err(Error::NotFinite) }
    }

    /// The mean of covariances of one window, if there are any.
    #[cfg(feature = "series")]
    pub(crate) fn mean(all: &[Self]) -> Option<Self> {
        let (first, rest) = all.split_first()?;
        let sum = rest.iter().fold(first.matrix.clone(), |sum, next| sum + &next.matrix);
        Some(Self { matrix: sum / all.len() as f64 })
    }

    /// The window, m.
    pub fn window(&self) -> usize {
        self.matrix.nrows()
    }

    /// The entry at `row` and `column`, if both are inside the window.
    pub fn get(&self, row: usize, column: usize) -> Option<f64> {
        (row.max(column) < self.window()).then(|| self.matrix[(row, column)])
    }

    /// The clean signal's covariance C_D: the positive semidefinite matrix nearest `self − noise`.
    pub fn without(&self, noise: &Self) -> Result<Self, Error> {
        same("the windows", self.window(), noise.window())?;
        let difference = &self.matrix - &noise.matrix;
        Ok(Self { matrix: Eofs::of(difference.as_ref())?.positive_part() })
    }

    /// The sum of the diagonal: m times the mean power.
    pub fn trace(&self) -> f64 {
        self.matrix.diagonal().column_vector().sum()
    }
}
