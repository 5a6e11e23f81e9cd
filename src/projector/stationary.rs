//! The projector for Toeplitz covariances, reduced to what diagonal averaging keeps of it.
//!
//! Away from a series' ends, averaging Z = S·H is the symmetric filter whose tap k is the sum of
//! H's k-th diagonal over m. Those taps follow from one column of the inverse, so neither H nor Z
//! is formed. `docs/method.md` has the formula; the tests hold it to [`Projector`](super::Projector).

use super::cholesky::Cholesky;
use super::eofs::Eofs;
use crate::error::Error;
use crate::simd::vectorised;

/// The diagonal load, relative to the power. It keeps the system definite when a band is empty,
/// and touches only what lies 90 dB under the rest.
const LOAD: f64 = 1e-9;
/// Sums are taken this many at a time, so that they stay in vector registers.
const LANES: usize = 16;

/// Turns lags into taps, block after block, without allocating.
pub(crate) struct StationaryProjector {
    /// A symmetric Toeplitz system parts into one for even vectors and one for odd, each half its size.
    halves: [Cholesky; 2],
    eofs: Eofs,
    /// The first column of (C_D + μ²C_N)⁻¹.
    x: Vec<f64>,
    /// C_D·x.
    u: Vec<f64>,
    weights: Vec<f64>,
    /// Room for a sequence of up to 2m − 1 values, and the zeros that the last lanes read.
    padded: Vec<f64>,
}

impl StationaryProjector {
    pub fn new(window: usize) -> Self {
        Self {
            halves: [window.div_ceil(2), window / 2].map(Cholesky::new),
            eofs: Eofs::new(window),
            x: vec![0.0; window],
            u: vec![0.0; window],
            weights: vec![0.0; window],
            padded: vec![0.0; 2 * window + LANES],
        }
    }

    /// The taps of H = system⁻¹·clean, given the lags of C_D + μ²C_N and of C_D.
    ///
    /// With C_S = C_D + C_N, that is (C_S+(μ²−1)C_N)⁻¹(C_S−C_N).
    pub fn constrained(
        &mut self,
        system: &[f64],
        clean: &[f64],
        taps: &mut [f64],
    ) -> Result<(), Error> {
        vectorised(
            #[inline(always)]
            || {
                self.first_column_of_inverse(system)?;
                self.diagonal_means(clean, taps);
                finite(taps)
            },
        )
    }

    /// x is the mean of the even and the odd vector that the system takes to e₀ ± eₘ₋₁.
    ///
    /// Each half is indexed from the middle outward, so that its right-hand side is its last unit vector.
    #[inline(always)]
    fn first_column_of_inverse(&mut self, system: &[f64]) -> Result<(), Error> {
        let Self { halves: [even, odd], x, u, weights: lags, .. } = self;
        let (m, middle) = (x.len(), x.len() % 2);
        lags.copy_from_slice(system);
        lags[0] *= 1.0 + LOAD;
        for (half, sign, apart) in [(&mut *even, 1.0, 1 - middle), (&mut *odd, -1.0, 1 + middle)] {
            half.factorise(|j, column| {
                let (near, far) = (lags.iter(), &lags[2 * j + apart..]);
                column
                    .iter_mut()
                    .zip(near.zip(far))
                    .for_each(|(entry, (near, far))| *entry = near + sign * far);
            })?;
        }
        let (even_part, odd_part) = u.split_at_mut(m.div_ceil(2));
        even.last_column_of_inverse(even_part);
        odd.last_column_of_inverse(odd_part);
        x[m / 2] = even_part[0];
        for (i, (even, odd)) in even_part.iter().rev().zip(odd_part.iter().rev()).enumerate() {
            (x[i], x[m - 1 - i]) = (0.5 * (even + odd), 0.5 * (even - odd));
        }
        Ok(())
    }

    /// The taps of the projector onto the `dimension` strongest EOFs, given the lags of C_S.
    pub fn least_squares(
        &mut self,
        noisy: &[f64],
        dimension: usize,
        taps: &mut [f64],
    ) -> Result<(), Error> {
        finite(noisy)?;
        let m = taps.len();
        self.eofs.decompose(|i, j| noisy[i.abs_diff(j)])?;
        taps.fill(0.0);
        self.padded.fill(0.0);
        for eof in self.eofs.strongest(dimension).col_iter() {
            for (i, value) in eof.iter().enumerate() {
                (self.padded[i], self.weights[i]) = (*value, value / m as f64);
            }
            add_correlation(&self.weights, &self.padded, taps);
        }
        finite(taps)
    }

    /// tap k = [Σᵢ xᵢ (m−i−k) uᵢ₊ₖ − Σᵢ i uᵢ xᵢ₊ₖ] / (m x₀), by the Gohberg–Semencul formula.
    #[inline(always)]
    fn diagonal_means(&mut self, clean: &[f64], taps: &mut [f64]) {
        let Self { x, u, weights, padded, .. } = self;
        let m = x.len();

        padded[m - 1..2 * m - 1].copy_from_slice(clean);
        padded[..m].iter_mut().zip(clean.iter().rev()).for_each(|(slot, lag)| *slot = *lag);
        weights.iter_mut().zip(x.iter().rev()).for_each(|(slot, x)| *slot = *x);
        u.fill(0.0);
        add_correlation(weights, padded, u);

        let scale = 1.0 / (m as f64 * x[0]);
        padded[m..].fill(0.0);
        for (i, ((slot, weight), u)) in padded.iter_mut().zip(&mut *weights).zip(&*u).enumerate() {
            let i = f64::from(i as i32);
            (*slot, *weight) = ((m as f64 - i) * u * scale, -i * u * scale);
        }
        taps.fill(0.0);
        add_correlation(x, padded, taps);
        padded[..m].copy_from_slice(x);
        add_correlation(weights, padded, taps);
    }
}

/// sums[k] += Σᵢ weights[i]·padded[i + k]
#[inline(always)]
fn add_correlation(weights: &[f64], padded: &[f64], sums: &mut [f64]) {
    for (tile, sums) in sums.chunks_mut(LANES).enumerate() {
        let mut lanes = [0.0; LANES];
        for (weight, values) in weights.iter().zip(padded[tile * LANES..].array_windows::<LANES>())
        {
            lanes.iter_mut().zip(values).for_each(|(lane, value)| *lane += weight * value);
        }
        sums.iter_mut().zip(lanes).for_each(|(sum, lane)| *sum += lane);
    }
}

#[inline]
fn finite(values: &[f64]) -> Result<(), Error> {
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        Ok(())
    } else {
        Err(Error::Factorisation)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::projector::{Covariance, Projector};

    /// The lags of a random line spectrum over a white floor.
    fn lags(window: usize, random: &mut ChaCha8Rng) -> Vec<f64> {
        let lines: Vec<(f64, f64)> = (0..40)
            .map(|_| (random.random_range(0.0..3.1), random.random::<f64>().powi(4)))
            .collect();
        let mut lags: Vec<f64> = (0..window)
            .map(|k| lines.iter().map(|(at, power)| power * (k as f64 * at).cos()).sum())
            .collect();
        lags[0] += 0.1;
        lags
    }

    fn sum(a: &[f64], weight: f64, b: &[f64]) -> Vec<f64> {
        a.iter().zip(b).map(|(a, b)| a + weight * b).collect()
    }

    fn assert_diagonal_means(taps: &[f64], dense: &Projector) {
        let m = taps.len();
        for (k, tap) in taps.iter().enumerate() {
            let upper: f64 = (k..m).map(|j| dense.get(j - k, j).unwrap()).sum();
            let lower: f64 = (k..m).map(|j| dense.get(j, j - k).unwrap()).sum();
            for side in [upper, lower] {
                assert!((tap - side / m as f64).abs() < 1e-6, "window {m}, tap {k}");
            }
        }
    }

    #[test]
    fn taps_are_the_diagonal_means_of_the_dense_projector() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for window in [2, 3, 4, 5, 15, 16, 17, 30, 33, 120, 200] {
            let mut fast = StationaryProjector::new(window);
            let mut taps = vec![0.0; window];
            for mu in [0.3, 1.0, 4.0] {
                let (clean, noise) = (lags(window, &mut random), lags(window, &mut random));
                let noisy = sum(&clean, 1.0, &noise);
                let c_s = Covariance::from_lags(&noisy).unwrap();
                let c_n = Covariance::from_lags(&noise).unwrap();

                fast.constrained(&sum(&clean, mu * mu, &noise), &clean, &mut taps).unwrap();
                assert_diagonal_means(&taps, &Projector::from_covariances(&c_s, &c_n, mu).unwrap());

                let kept = window.div_ceil(4);
                fast.least_squares(&noisy, kept, &mut taps).unwrap();
                assert_diagonal_means(&taps, &Projector::least_squares(&c_s, kept).unwrap());
            }
        }
    }

    #[test]
    fn an_indefinite_or_poisoned_system_is_an_error() {
        let mut fast = StationaryProjector::new(3);
        for system in [[1.0, 2.0, 0.0], [f64::NAN; 3], [0.0; 3], [f64::INFINITY; 3]] {
            assert!(fast.constrained(&system, &[1.0, 0.0, 0.0], &mut [0.0; 3]).is_err());
        }
        assert!(fast.least_squares(&[f64::NAN; 3], 1, &mut [0.0; 3]).is_err());
    }
}
