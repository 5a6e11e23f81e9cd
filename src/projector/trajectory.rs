//! From a series to its trajectory matrix, and back by diagonal averaging.

use std::ops::Range;

use faer::Mat;

use super::dot::dot;
use super::limits::WINDOW;
use crate::error::{Error, same, within};

/// The (M−m+1) × m Hankel matrix whose rows are the runs of m values in a series of M.
///
/// It borrows the series and copies nothing.
#[derive(Clone, Copy, Debug)]
pub struct Trajectory<'a> {
    series: &'a [f64],
    window: usize,
    /// If there are any, the matrix has only the rows that lie within one of them.
    stretches: &'a [Range<usize>],
}

impl<'a> Trajectory<'a> {
    /// Embeds `series` in `window` dimensions, 2 to 512.
    ///
    /// The matrix must have more rows than columns, which takes twice `window` finite values.
    pub fn new(series: &'a [f64], window: usize) -> Result<Self, Error> {
        within("window", window, WINDOW)?;
        if series.len() < 2 * window {
            return Err(Error::TooShort { len: series.len(), needed: 2 * window });
        }
        if !series.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite);
        }
        Ok(Self { series, window, stretches: &[] })
    }

    /// The same for a series in `stretches`, the longest of which takes twice `window` values.
    #[cfg(feature = "series")]
    pub(crate) fn in_stretches(
        series: &'a [f64],
        window: usize,
        stretches: &'a [Range<usize>],
    ) -> Result<Self, Error> {
        let whole = Self::new(series, window)?;
        match stretches.iter().map(Range::len).max() {
            Some(len) if len < 2 * window => Err(Error::TooShort { len, needed: 2 * window }),
            _ => Ok(Self { stretches, ..whole }),
        }
    }

    /// Of the same shape, over another `series` of the same length.
    pub(super) fn over(self, series: &'a [f64]) -> Self {
        Self { series, ..self }
    }

    /// The number of columns, m.
    pub fn window(self) -> usize {
        self.window
    }

    /// The rows, first to last.
    pub fn rows(self) -> impl ExactSizeIterator<Item = &'a [f64]> {
        self.series.windows(self.window)
    }

    pub(super) fn series(self) -> &'a [f64] {
        self.series
    }

    /// selfᵀ·other / rows, for equal shapes, in time proportional to M·m.
    pub(super) fn product(self, other: Self) -> Result<Mat<f64>, Error> {
        let (m, whole) = (self.window, 0..self.series.len());
        let stretches =
            if self.stretches.is_empty() { std::slice::from_ref(&whole) } else { self.stretches };
        let (mut product, mut rows) = (Mat::zeros(m, m), 0);
        for stretch in stretches.iter().filter(|stretch| stretch.len() >= m) {
            add_product(
                &mut product,
                &self.series[stretch.clone()],
                &other.series[stretch.clone()],
            );
            rows += stretch.len() + 1 - m;
        }
        let product = Mat::from_fn(m, m, |i, j| product[(i, j)] / rows as f64);
        if product.is_all_finite() { Ok(product) } else { Err(Error::NotFinite) }
    }
}

/// Adds AᵀB, where A and B are the trajectory matrices of `a` and `b`.
fn add_product(sum: &mut Mat<f64>, a: &[f64], b: &[f64]) {
    let (m, rows) = (sum.nrows(), a.len() + 1 - sum.nrows());
    // The entries of one diagonal share all their terms but the first and last few. Those are
    // added, never subtracted, so an outlier at an end cannot cancel the digits of the rest.
    for (row, column) in (0..m).map(|k| (k, 0)).chain((1..m).map(|k| (0, k))) {
        let (a, b, last) = (&a[row..], &b[column..], m - 1 - row - column);
        let shared = (last <= rows).then(|| dot(&a[last..rows], &b[last..rows]));
        for step in 0..=last {
            let terms = |from: usize, to: usize| dot(&a[from..to], &b[from..]);
            sum[(row + step, column + step)] += match shared {
                Some(shared) => shared + (terms(step, last) + terms(rows, rows + step)),
                None => terms(step, rows + step),
            };
        }
    }
}

/// The series whose trajectory matrix lies nearest the given rows: each anti-diagonal's mean.
///
/// The rows must have equal lengths.
pub fn diagonal_average<R: AsRef<[f64]>>(
    rows: impl IntoIterator<Item = R>,
) -> Result<Vec<f64>, Error> {
    let mut sums: Vec<f64> = Vec::new();
    let (mut count, mut window) = (0, None);
    for row in rows {
        let row = row.as_ref();
        same("the rows' lengths", *window.get_or_insert(row.len()), row.len())?;
        sums.resize(count + row.len(), 0.0);
        sums[count..].iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
        count += 1;
    }
    let (len, longest) = (sums.len(), count.min(window.unwrap_or(0)));
    sums.truncate(if longest == 0 { 0 } else { len });
    for (index, sum) in sums.iter_mut().enumerate() {
        *sum /= longest.min(index + 1).min(len - index) as f64;
    }
    Ok(sums)
}
