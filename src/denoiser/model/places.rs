//! From values at one set of frequencies to values at another.

use std::array::from_fn;
use std::ops::Range;

/// Bands are pooled this many at a time, from runs of this many values.
const LANES: usize = 8;
const RUN: usize = 4;

/// For each of some frequencies, the centre at or under it, and how far it is on the way to the next.
pub struct Places(pub Vec<(usize, f32)>);

impl Places {
    pub fn new(centres: &[f64], hz: impl Iterator<Item = f64>) -> Self {
        Self(hz.map(|hz| place(centres, hz)).collect())
    }

    /// Interpolates between the centres' `values`.
    #[inline]
    pub fn read(&self, values: &[f32]) -> impl Iterator<Item = f32> {
        self.0
            .iter()
            .map(|&(lower, along)| values[lower] + along * (values[lower + 1] - values[lower]))
    }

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
    tiles: Vec<Tile>,
}

/// What each value from the `first` on adds to some neighbouring bands.
struct Tile {
    first: usize,
    runs: Vec<[[f32; LANES]; RUN]>,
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
        let weight = |band: usize, at: usize| match places[at] {
            _ if !counts(hz[at]) => 0.0,
            (lower, along) if lower == band => 1.0 - along,
            (lower, along) if lower + 1 == band => along,
            _ => 0.0,
        };
        let total = |band| match (0..hz.len()).map(|at| weight(band, at)).sum() {
            sum if mean && sum > 0.0 => sum,
            _ => 1.0,
        };
        let tile = |start: usize| {
            let totals: [f32; LANES] = from_fn(|lane| total(start + lane));
            let row = |at| from_fn(|lane| weight(start + lane, at) / totals[lane]);
            let own = || (0..hz.len()).filter(|at| row(*at) != [0.0; LANES]);
            let (first, last) = own().next().zip(own().next_back())?;
            let count = (last + 1 - first).div_ceil(RUN);
            let first = first.min(hz.len() - RUN * count);
            let runs = (0..count).map(|run| from_fn(|i| row(first + RUN * run + i))).collect();
            Some(Tile { first, runs })
        };
        Self { tiles: (0..N).step_by(LANES).map_while(tile).collect() }
    }

    #[inline(always)]
    pub fn pool(&self, values: &[f32]) -> [f32; N] {
        let mut bands = [0.0; N];
        for (bands, Tile { first, runs }) in bands.chunks_mut(LANES).zip(&self.tiles) {
            // Each value of a run has sums of its own, so that no addition waits for the last.
            let mut sums = [[0.0; LANES]; RUN];
            for (run, values) in runs.iter().zip(values[*first..].as_chunks::<RUN>().0) {
                for ((sums, weights), value) in sums.iter_mut().zip(run).zip(values) {
                    sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * value);
                }
            }
            let [a, b, c, d] = sums;
            let totals: [f32; LANES] = from_fn(|lane| (a[lane] + c[lane]) + (b[lane] + d[lane]));
            bands.copy_from_slice(&totals[..bands.len()]);
        }
        bands
    }

    /// Of values `step` Hz apart: the extent of each band that has any, and the sum of its weights.
    pub fn extents(&self, step: f64) -> impl Iterator<Item = (Range<f64>, f32)> {
        (0..N).map_while(move |band| {
            let Tile { first, runs } = self.tiles.get(band / LANES)?;
            let own = runs.as_flattened().iter().map(|row| f64::from(row[band % LANES]));
            let (bins, moment) =
                own.zip(*first..).fold((0.0, 0.0), |(bins, moment), (weight, bin)| {
                    (bins + weight, moment + weight * bin as f64)
                });
            let edge = |side: f64| step * (moment / bins + side * bins / 2.0).max(0.0);
            (bins > 0.0).then(|| (edge(-1.0)..edge(1.0), bins as f32))
        })
    }
}
