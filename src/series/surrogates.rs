//! Pseudo-periodic surrogates (Small, Yu and Harrison, 2001).

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::delays::{DelayTree, Standardised};
use super::neighbours::false_neighbours;
use crate::error::Error;

/// A step may go to any of this many nearest vectors. Further ones would carry little weight.
const NEIGHBOURS: usize = 32;
/// A longer record is cut into stretches of about this length, each searched alone, and only so
/// many of them are used, evenly spaced. That bounds time and memory.
const STRETCH_LEN: usize = 8_192;
const STRETCHES: usize = 8;
/// False neighbours are sought up to this dimension.
const HIGHEST: usize = 16;

/// Makes new series that move as a noise record does, but are not that record.
///
/// A surrogate walks through the record's delay vectors. At each step it takes the successor of a
/// vector at distance d, with a probability proportional to exp(−d/ρ).
#[derive(Clone, Debug)]
pub struct Surrogates {
    vectors: Vec<Vector>,
    radius: f64,
}

#[derive(Clone, Debug)]
struct Vector {
    /// The newest coordinate.
    value: f64,
    /// The vectors that may follow, each with the running sum of the weights.
    steps: Vec<(f64, usize)>,
}

impl Surrogates {
    /// Embeds `record`, at least 32 values, in the dimension that false neighbours give.
    ///
    /// The radius ρ is the one at which surrogates copy the most short runs of the record: a smaller
    /// one repeats the record, and a larger one shuffles it.
    pub fn new(record: &[f64]) -> Result<Self, Error> {
        let dimension = false_neighbours(record, HIGHEST)?.dimension;
        let standardised = Standardised::new(record)?;
        let usable = record.len() - dimension + 1;
        let stretches = usable.div_ceil(STRETCH_LEN);
        let (len, used) = (usable / stretches, stretches.min(STRETCHES));

        let mut vectors = Vec::new();
        for first in (0..used).map(|stretch| stretch * stretches / used * len) {
            // The last vector has no successor, so nothing may step from it.
            let mut starts: Vec<usize> = (first..first + len - 1).collect();
            starts.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
            let tree = DelayTree::new(standardised, dimension, 1, &starts)?;
            let base = vectors.len();
            for start in first..first + len {
                let near = tree.nearest(start, NEIGHBOURS, |_| true)?;
                let steps = near
                    .into_iter()
                    .map(|(distance, other)| (distance, base + other - first + 1))
                    .collect();
                vectors.push(Vector { value: record[start + dimension - 1], steps });
            }
        }

        // Half-octaves, from a millionth of a deviation to a whole one.
        let radii = (-40..=0).map(|step| 2_f64.powf(f64::from(step) / 2.0));
        let scored = radii.map(|radius| (short_runs(&vectors, radius), radius));
        let radius = scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, radius)| radius);
        for vector in &mut vectors {
            let (nearest, mut sum) = (vector.steps[0].0, 0.0);
            for (weight, _) in &mut vector.steps {
                sum += ((nearest - *weight) / radius).exp();
                *weight = sum;
            }
        }
        Ok(Self { vectors, radius: radius * standardised.deviation })
    }

    /// The radius ρ, in the record's units.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// A surrogate of `len` values. A seed repeats it.
    pub fn generate(&self, len: usize, seed: u64) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut at = 0;
        let step = |index: usize| {
            // A walk stays within its stretch, so it starts afresh as often as a stretch would end.
            if index.is_multiple_of(STRETCH_LEN) {
                at = random.random_range(0..self.vectors.len());
            }
            let Vector { value, steps } = &self.vectors[at];
            let drawn = random.random::<f64>() * steps[steps.len() - 1].0;
            at = steps.iter().find(|(sum, _)| *sum >= drawn).unwrap_or(&steps[0]).1;
            *value
        };
        (0..len).map(step).collect()
    }
}

/// The expected number of places where a jump is followed by a step along the record.
fn short_runs(vectors: &[Vector], radius: f64) -> f64 {
    let follows = |vector: &Vector| {
        1.0 / vector
            .steps
            .iter()
            .map(|(distance, _)| (-distance / radius).exp())
            .sum::<f64>()
            .max(1.0)
    };
    let chances: Vec<f64> = vectors.iter().map(follows).collect();
    chances.array_windows().map(|[first, second]| (1.0 - first) * second).sum()
}
