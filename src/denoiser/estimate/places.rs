//! From values at one set of frequencies to values at another.

use std::ops::Range;

const LANES: usize = 4;

/// For each of some frequencies, the centre at or under it, and how far it is on the way to the next.
pub struct Places(pub Vec<(usize, f32)>);

impl Places {
    pub fn new(centres: &[f64], hz: impl Iterator<Item = f64>) -> Self {
        Self(hz.map(|hz| place(centres, hz)).collect())
    }

    /// Interpolates between the centres' `values`.
    #[inline(always)]
    pub fn read(&self, values: &[f32]) -> impl Iterator<Item = f32> {
        self.0
            .iter()
            .map(|&(lower, along)| values[lower] + along * (values[lower + 1] - values[lower]))
    }

    #[inline(always)]
    pub fn array<const N: usize>(&self, values: &[f32]) -> [f32; N] {
        let mut array = [0.0; N];
        array.iter_mut().zip(self.read(values)).for_each(|(slot, value)| *slot = value);
        array
    }
}

pub fn place(centres: &[f64], hz: f64) -> (usize, f32) {
    let lower = centres.partition_point(|centre| *centre <= hz).clamp(1, centres.len() - 1) - 1;
    let along = (hz - centres[lower]) / (centres[lower + 1] - centres[lower]);
    (lower, along.clamp(0.0, 1.0) as f32)
}

/// Triangular weights that pool values at rising frequencies into `N` bands.
pub struct Triangles<const N: usize> {
    /// For each band, its first value and how many of `weights` are its own.
    spans: [(usize, usize); N],
    weights: Vec<[f32; LANES]>,
}

impl<const N: usize> Triangles<N> {
    pub fn means(centres: &[f64; N], hz: &[f64]) -> Self {
        Self::new(centres, hz, |_| true, true)
    }

    /// Of the values whose frequency `counts`.
    pub fn sums(centres: &[f64; N], hz: &[f64], counts: impl Fn(f64) -> bool) -> Self {
        Self::new(centres, hz, counts, false)
    }

    fn new(centres: &[f64; N], hz: &[f64], counts: impl Fn(f64) -> bool, mean: bool) -> Self {
        let Places(places) = Places::new(centres, hz.iter().copied());
        let mut weights = Vec::new();
        let spans = std::array::from_fn(|band| {
            let weight = |at: usize| match places[at] {
                _ if !counts(hz[at]) => 0.0,
                (lower, along) if lower == band => 1.0 - along,
                (lower, along) if lower + 1 == band => along,
                _ => 0.0,
            };
            let own = || (0..hz.len()).filter(|at| weight(*at) > 0.0);
            let (Some(first), Some(last)) = (own().next(), own().next_back()) else {
                return (0, 0);
            };
            let count = (last + 1 - first).div_ceil(LANES);
            let first = first.min(hz.len() - LANES * count);
            let total = if mean { own().map(weight).sum() } else { 1.0 };
            weights.extend((0..count).map(|chunk| {
                std::array::from_fn(|lane| weight(first + LANES * chunk + lane) / total)
            }));
            (first, count)
        });
        Self { spans, weights }
    }

    #[inline(always)]
    pub fn pool(&self, values: &[f32]) -> [f32; N] {
        let (mut bands, mut weights) = ([0.0; N], &self.weights[..]);
        for (band, &(first, count)) in bands.iter_mut().zip(&self.spans) {
            let (own, mut lanes);
            ((own, weights), lanes) = (weights.split_at(count), [0.0; LANES]);
            for (weights, values) in own.iter().zip(values[first..].as_chunks::<LANES>().0) {
                lanes = std::array::from_fn(|lane| lanes[lane] + weights[lane] * values[lane]);
            }
            *band = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
        }
        bands
    }

    /// Of values `step` Hz apart: the extent of each band that has any, and the sum of its weights.
    pub fn extents(&self, step: f64) -> impl Iterator<Item = (Range<f64>, f32)> {
        let mut weights = self.weights.iter();
        self.spans.iter().map_while(move |&(first, count)| {
            let own = weights.by_ref().take(count).flatten().zip(first..);
            let (bins, moment) = own.fold((0.0, 0.0), |(bins, moment), (weight, bin)| {
                (bins + f64::from(*weight), moment + f64::from(*weight) * bin as f64)
            });
            let edge = |side: f64| step * (moment / bins + side * bins / 2.0).max(0.0);
            (count > 0).then(|| (edge(-1.0)..edge(1.0), bins as f32))
        })
    }
}
