//! The network's two sets of bands, which are the same at every rate, and the ways to and from them.

use std::ops::Range;

use crate::denoiser::analysis::bands::{Bands, LEAST_POWER};

/// The bands that the network hears, and those whose share of speech it gives.
pub const INPUTS: usize = 64;
pub const SHARES: usize = 32;
/// It hears nothing higher, so that one network serves every rate.
const TOP_HZ: f64 = 8_000.0;
/// The first and last centres of both sets, and where each turns from even steps to even ratios.
const CENTRES_HZ: [f64; 2] = [42.0, 7_600.0];
const INPUT_KNEE_HZ: f64 = 1_100.0;
const SHARE_KNEE_HZ: f64 = 500.0;
/// Neither side of the projector may vanish, and nothing may grow denormal.
const LEAST_SHARE: f32 = 1e-5;
const LANES: usize = 4;

fn centres<const N: usize>(knee_hz: f64) -> [f64; N] {
    let [low, high] = CENTRES_HZ.map(|hz| (hz / knee_hz).ln_1p());
    std::array::from_fn(|i| knee_hz * (low + (high - low) * i as f64 / (N - 1) as f64).exp_m1())
}

/// The centre at or under `hz`, and how far `hz` is on the way to the next.
fn place(centres: &[f64], hz: f64) -> (usize, f32) {
    let lower = centres.partition_point(|centre| *centre <= hz).clamp(1, centres.len() - 1) - 1;
    let along = (hz - centres[lower]) / (centres[lower + 1] - centres[lower]);
    (lower, along.clamp(0.0, 1.0) as f32)
}

/// Triangular weights that pool values at rising frequencies into `N` bands.
struct Triangles<const N: usize> {
    /// For each band, its first value and how many of `weights` are its own.
    spans: [(usize, usize); N],
    weights: Vec<[f32; LANES]>,
}

impl<const N: usize> Triangles<N> {
    /// Values over `TOP_HZ` count for nothing. With `mean`, each band's weights sum to one.
    fn new(centres: &[f64; N], hz: &[f64], mean: bool) -> Self {
        let places: Vec<_> = hz.iter().map(|hz| place(centres, *hz)).collect();
        let mut weights = Vec::new();
        let spans = std::array::from_fn(|band| {
            let weight = |at: usize| match places[at] {
                _ if hz[at] > TOP_HZ + 1e-6 => 0.0,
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
    fn pool(&self, values: &[f32]) -> [f32; N] {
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
}

pub struct Layout {
    from_bins: Triangles<INPUTS>,
    from_inputs: Triangles<SHARES>,
    /// Where each of the projector's bands lies among the shares, up to `TOP_HZ`.
    places: Vec<(usize, f32)>,
    bin_count: usize,
    highest_hz: f64,
}

impl Layout {
    pub fn new(bin_count: usize, bands: &Bands, rate: u32) -> Self {
        let (inputs, shares) = (centres(INPUT_KNEE_HZ), centres(SHARE_KNEE_HZ));
        let highest_hz = f64::from(rate) / 2.0;
        let bins = (0..bin_count).map(|bin| highest_hz * bin as f64 / (bin_count - 1) as f64);
        let bins: Vec<f64> = bins.take_while(|hz| *hz < 1.1 * TOP_HZ).collect();
        let middles = (0..bands.len()).map(|band| bands.hz(band, rate));
        let middles = middles.map(|hz| hz.start.midpoint(hz.end)).take_while(|hz| *hz <= TOP_HZ);
        Self {
            from_bins: Triangles::new(&inputs, &bins, false),
            from_inputs: Triangles::new(&shares, &inputs, true),
            places: middles.map(|hz| place(&shares, hz)).collect(),
            bin_count,
            highest_hz,
        }
    }

    /// The power in each input band.
    #[inline(always)]
    pub fn pool(&self, bins: &[f32]) -> [f32; INPUTS] {
        let mut bands = self.from_bins.pool(bins);
        bands.iter_mut().for_each(|power| *power += LEAST_POWER);
        bands
    }

    /// The mean of the inputs around each share.
    #[inline(always)]
    pub fn coarse(&self, inputs: &[f32; INPUTS]) -> [f32; SHARES] {
        self.from_inputs.pool(inputs)
    }

    /// The extent of each input band that the rate reaches, and how many bins it sums.
    pub fn inputs(&self) -> impl Iterator<Item = (Range<f64>, f32)> {
        let step = self.highest_hz / (self.bin_count - 1) as f64;
        let mut weights = self.from_bins.weights.iter();
        self.from_bins.spans.iter().map_while(move |&(first, count)| {
            let own = weights.by_ref().take(count).flatten().zip(first..);
            let (bins, moment) = own.fold((0.0, 0.0), |(bins, moment), (weight, bin)| {
                (bins + f64::from(*weight), moment + f64::from(*weight) * bin as f64)
            });
            let edge = |side: f64| step * (moment / bins + side * bins / 2.0).max(0.0);
            (count > 0).then(|| (edge(-1.0)..edge(1.0), bins as f32))
        })
    }

    /// Raises each of the projector's `bands` to its share of speech.
    ///
    /// Above what the network hears, a band opens as far as its highest bands do, which a sibilant
    /// reaches and a click is shut out of; but no further than the tracker would, which knows hiss.
    #[inline(always)]
    pub fn raise_shares(
        &self,
        shares: &[f32; SHARES],
        speech: &[f32],
        noise: &[f32],
        bands: &mut [f32],
    ) {
        let (heard, above) = bands.split_at_mut(self.places.len());
        for (band, &(lower, along)) in heard.iter_mut().zip(&self.places) {
            *band = band.max(shares[lower] + along * (shares[lower + 1] - shares[lower]));
        }
        let top = shares[SHARES - 1].max(shares[SHARES - 2]);
        let tracked = speech[heard.len()..].iter().zip(&noise[heard.len()..]);
        for (band, (speech, noise)) in above.iter_mut().zip(tracked) {
            *band = band.max(top.min(speech / (speech + noise)));
        }
        bands.iter_mut().for_each(|band| *band = band.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE));
    }
}
