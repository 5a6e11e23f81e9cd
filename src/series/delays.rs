//! Delay vectors in a k-d tree, for the searches that false neighbours and surrogates share.

use kdtree::KdTree;
use kdtree::distance::squared_euclidean;

use crate::error::Error;

/// Values are rounded to this share of their deviation. The tree splits halfway between two values,
/// and would do so for ever between neighbouring floats.
const GRID: f64 = 1.0 / (1 << 30) as f64;

/// A series, seen with zero mean and unit deviation.
#[derive(Clone, Copy)]
pub(super) struct Standardised<'a> {
    pub series: &'a [f64],
    mean: f64,
    pub deviation: f64,
}

impl<'a> Standardised<'a> {
    pub fn new(series: &'a [f64]) -> Result<Self, Error> {
        let mean = mean(series);
        let variance =
            series.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / series.len() as f64;
        if !variance.is_finite() {
            return Err(Error::NotFinite);
        }
        Ok(Self { series, mean, deviation: if variance > 0.0 { variance.sqrt() } else { 1.0 } })
    }

    pub fn at(self, index: usize) -> f64 {
        ((self.series[index] - self.mean) / self.deviation / GRID).round() * GRID
    }
}

/// The second pass recovers the digits that a large offset costs the first.
pub(super) fn mean(series: &[f64]) -> f64 {
    let len = series.len().max(1) as f64;
    let rough = series.iter().map(|x| x / len).sum::<f64>();
    rough + series.iter().map(|x| (x - rough) / len).sum::<f64>()
}

pub(super) struct DelayTree<'a> {
    series: Standardised<'a>,
    dimension: usize,
    delay: usize,
    tree: KdTree<f64, usize, Vec<f64>>,
}

impl<'a> DelayTree<'a> {
    /// Holds the vectors that begin at `starts`. In random order they make a balanced tree.
    pub fn new(
        series: Standardised<'a>,
        dimension: usize,
        delay: usize,
        starts: &[usize],
    ) -> Result<Self, Error> {
        let mut this = Self { series, dimension, delay, tree: KdTree::new(dimension) };
        for &start in starts {
            this.tree.add(this.vector(start), start).map_err(|_| Error::NotFinite)?;
        }
        Ok(this)
    }

    /// The `count` nearest vectors that `admit` lets in, as distance and start, nearest first.
    pub fn nearest(
        &self,
        start: usize,
        count: usize,
        admit: impl Fn(usize) -> bool,
    ) -> Result<Vec<(f64, usize)>, Error> {
        let vector = self.vector(start);
        let all =
            self.tree.iter_nearest(&vector, &squared_euclidean).map_err(|_| Error::NotFinite)?;
        Ok(all
            .filter(|(_, other)| admit(**other))
            .take(count)
            .map(|(squared, other)| (squared.sqrt(), *other))
            .collect())
    }

    fn vector(&self, start: usize) -> Vec<f64> {
        (0..self.dimension).map(|k| self.series.at(start + k * self.delay)).collect()
    }
}
