//! Empirical orthogonal functions: the eigenvectors of a covariance matrix.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{Mat, MatRef, Par};

use crate::error::Error;

/// An eigendecomposition, weakest first, with room to compute another.
pub(super) struct Eofs {
    powers: Diag<f64>,
    vectors: Mat<f64>,
    scaled: Mat<f64>,
    scratch: MemBuffer,
}

impl Eofs {
    pub fn new(size: usize) -> Self {
        let vectors = ComputeEigenvectors::Yes;
        let needed =
            evd::self_adjoint_evd_scratch::<f64>(size, vectors, Par::Seq, Default::default());
        Self {
            powers: Diag::zeros(size),
            vectors: Mat::zeros(size, size),
            scaled: Mat::zeros(size, size),
            scratch: MemBuffer::new(needed),
        }
    }

    pub fn of(matrix: MatRef<f64>) -> Result<Self, Error> {
        let mut eofs = Self::new(matrix.nrows());
        eofs.decompose(|i, j| matrix[(i, j)])?;
        Ok(eofs)
    }

    /// Decomposes the symmetric matrix with these entries, without allocating.
    pub fn decompose(&mut self, entry: impl Fn(usize, usize) -> f64) -> Result<(), Error> {
        for j in 0..self.scaled.ncols() {
            let column = self.scaled.col_as_slice_mut(j).iter_mut();
            column.enumerate().for_each(|(i, value)| *value = entry(i, j));
        }
        // The iteration's tolerances suit entries near 1.
        let scale = self.scaled.norm_max().max(f64::MIN_POSITIVE);
        self.scaled /= scale;
        evd::self_adjoint_evd(
            self.scaled.as_ref(),
            self.powers.as_mut(),
            Some(self.vectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        )
        .map_err(|_| Error::Factorisation)?;
        self.powers.column_vector_mut().iter_mut().for_each(|power| *power *= scale);
        Ok(())
    }

    /// The `count` strongest EOFs, as columns.
    pub fn strongest(&self, count: usize) -> MatRef<'_, f64> {
        self.vectors.subcols(self.vectors.ncols() - count, count)
    }

    /// The matrix rebuilt without its negative eigenvalues.
    pub fn positive_part(&self) -> Mat<f64> {
        let size = self.vectors.nrows();
        let roots =
            Mat::from_fn(size, size, |i, j| self.vectors[(i, j)] * self.powers[j].max(0.0).sqrt());
        &roots * roots.transpose()
    }
}
