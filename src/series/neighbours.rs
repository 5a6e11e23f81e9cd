//! The embedding dimension, by false nearest neighbours (Kennel, Brown and Abarbanel, 1992).

use std::ops::Range;

use rand::SeedableRng;
use rand::seq::index;
use rand_chacha::ChaCha8Rng;

use super::delays::{DelayTree, Standardised};
use crate::error::Error;
use crate::projector::Trajectory;

/// A neighbour is false if one more coordinate parts the pair by ten times their distance, or
/// leaves them two deviations apart: Kennel's two tests.
const STRETCH: f64 = 10.0;
const FAR: f64 = 2.0;
/// Gaps of a millionth of a deviation are rounding.
const SAME: f64 = 1e-6;
/// The attractor is unfolded once fewer than this share are false, or another dimension gains less.
const FEW: f64 = 0.01;
/// With more than half false, a flat step is the top of the fall and not its foot.
const MOST: f64 = 0.5;
/// A longer series is sampled, which bounds the search and leaves an error of about a percent.
const VECTORS: usize = 10_000;
const QUERIES: usize = 2_000;
/// So few vectors cannot fill more dimensions than this.
const HIGHEST: usize = 16;

/// The embedding that false nearest neighbours chose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Embedding {
    /// The dimension K.
    pub dimension: usize,
    /// The samples between coordinates: where the autocorrelation falls to 1/e of its value at lag 1.
    pub delay: usize,
    /// Neighbours nearer in time than this many samples were passed over.
    pub theiler_window: usize,
    /// The share of neighbours still false in dimension K. Noise keeps it above zero.
    pub false_share: f64,
}

/// The least dimension, up to `window`, after which false neighbours are gone or stop falling.
///
/// The series needs at least twice `window` values, and at least 16.
pub fn false_neighbours(series: &[f64], window: usize) -> Result<Embedding, Error> {
    Trajectory::new(series, window)?;
    false_neighbours_within(series, window, std::slice::from_ref(&(0..series.len())))
}

/// The same, from the vectors that lie within one of the `stretches`.
pub(super) fn false_neighbours_within(
    series: &[f64],
    window: usize,
    stretches: &[Range<usize>],
) -> Result<Embedding, Error> {
    let len = stretches.iter().map(Range::len).max().unwrap_or(0);
    if len < HIGHEST {
        return Err(Error::TooShort { len, needed: HIGHEST });
    }
    let standardised = Standardised::new(series)?;
    // The vectors span at most half the longest stretch, and the Theiler window at most an eighth.
    let highest = window.min(HIGHEST).min(len / 2);
    let delay = decorrelation(standardised, window.min(len / 2 / highest));
    let theiler_window = window.max(4 * delay).min(len / 8);
    let counts = || stretches.iter().map(|it| (it.start, it.len().saturating_sub(highest * delay)));
    let start_of = |mut vector: usize| {
        counts().find_map(|(start, count)| {
            let found = (vector < count).then_some(start + vector);
            vector = vector.saturating_sub(count);
            found
        })
    };
    let vectors = counts().map(|(_, count)| count).sum::<usize>();
    let drawn = index::sample(&mut ChaCha8Rng::seed_from_u64(0), vectors, vectors.min(VECTORS));
    let starts: Vec<usize> = drawn.into_iter().filter_map(start_of).collect();

    let embed = |dimension: usize| {
        let tree = DelayTree::new(standardised, dimension, delay, &starts)?;
        let (mut pairs, mut parted) = (0, 0);
        for &start in starts.iter().take(QUERIES) {
            for (distance, other) in
                tree.nearest(start, 1, |other| other.abs_diff(start) > theiler_window)?
            {
                let next = |start: usize| standardised.at(start + dimension * delay);
                let gap = (next(start) - next(other)).abs();
                pairs += 1;
                parted += u32::from(gap > STRETCH * distance + SAME || gap.hypot(distance) > FAR);
            }
        }
        Ok(Embedding {
            dimension,
            delay,
            theiler_window,
            false_share: f64::from(parted) / f64::from(pairs.max(1)),
        })
    };
    let mut best = embed(1)?;
    for dimension in 2..=highest {
        if best.false_share < FEW {
            break;
        }
        let next = embed(dimension)?;
        if best.false_share < MOST && next.false_share > best.false_share - FEW {
            break;
        }
        best = if next.false_share < best.false_share { next } else { best };
    }
    Ok(best)
}

/// Lag 1 is the reference because white noise swells lag 0 alone.
fn decorrelation(series: Standardised, longest: usize) -> usize {
    let len = series.series.len().min(10 * VECTORS);
    let at = |lag: usize| (lag..len).map(|i| series.at(i) * series.at(i - lag)).sum::<f64>();
    let level = at(1).max(0.0) / std::f64::consts::E;
    (1..longest).find(|lag| at(*lag) <= level).unwrap_or(longest)
}
