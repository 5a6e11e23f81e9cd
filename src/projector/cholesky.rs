//! The Cholesky factorisation that every projector with μ > 0 is solved by.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{self, LltParams};
use faer::linalg::cholesky::llt::solve;
use faer::{Auto, Mat, MatMut, MatRef, Par};

use crate::error::Error;

/// Diagonal loads to try, relative to the largest entry. A regular system needs none.
const LOADS: [f64; 6] = [0.0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-6];

/// The factor L of a symmetric positive definite system, with room to factorise another.
pub(super) struct Cholesky {
    lower: Mat<f64>,
    scratch: MemBuffer,
}

impl Cholesky {
    pub fn new(size: usize) -> Self {
        let needed = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, unblocked().into());
        Self { lower: Mat::zeros(size, size), scratch: MemBuffer::new(needed) }
    }

    /// Factorises `system` under the least diagonal load that makes it definite.
    pub fn lightly_loaded(system: MatRef<f64>) -> Result<Self, Error> {
        let mut cholesky = Self::new(system.nrows());
        let scale = match system.norm_max() {
            0.0 => 1.0,
            largest => largest,
        };
        for load in LOADS {
            let factored = cholesky.factorise(|j, column| {
                column.iter_mut().zip(j..).for_each(|(entry, i)| *entry = system[(i, j)]);
                column[0] += load * scale;
            });
            if factored.is_ok() && cholesky.least_pivot() > f64::EPSILON * scale {
                return Ok(cholesky);
            }
        }
        Err(Error::Factorisation)
    }

    /// Factorises without allocating. `fill` writes column j of the system, from the diagonal down.
    #[inline(always)]
    pub fn factorise(&mut self, mut fill: impl FnMut(usize, &mut [f64])) -> Result<(), Error> {
        for j in 0..self.lower.ncols() {
            fill(j, &mut self.lower.col_as_slice_mut(j)[j..]);
        }
        let (system, stack) = (self.lower.as_mut(), MemStack::new(&mut self.scratch));
        factor::cholesky_in_place(system, Default::default(), Par::Seq, stack, unblocked().into())
            .map(drop)
            .map_err(|_| Error::Factorisation)
    }

    /// Replaces `right` by system⁻¹·right.
    pub fn solve(&mut self, right: MatMut<f64>) {
        let stack = MemStack::new(&mut self.scratch);
        solve::solve_in_place(self.lower.as_ref(), right, Par::Seq, stack);
    }

    /// The last column of system⁻¹, which takes only a back-substitution.
    pub fn last_column_of_inverse(&self, column: &mut [f64]) {
        let last = column.len() - 1;
        column[last] = self.lower[(last, last)].powi(-2);
        for i in (0..last).rev() {
            let factor = &self.lower.col_as_slice(i)[i..];
            // The newest value comes last, so that the rest of the sum need not wait for it.
            let sum: f64 = factor[1..].iter().zip(&column[i + 1..]).rev().map(|(l, x)| l * x).sum();
            column[i] = sum * -factor[0].recip();
        }
    }

    fn least_pivot(&self) -> f64 {
        let diagonal = self.lower.diagonal().column_vector();
        diagonal.iter().fold(f64::INFINITY, |least, root| least.min(root * root))
    }
}

/// faer's blocked path multiplies matrices, which allocates. Its vector kernel does not.
fn unblocked() -> LltParams {
    let whole = *super::limits::WINDOW.end();
    LltParams { recursion_threshold: whole, block_size: whole, ..<LltParams as Auto<f64>>::auto() }
}
