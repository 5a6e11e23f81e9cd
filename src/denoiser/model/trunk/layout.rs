//! The network's bands, which are the same at every rate.

use std::ops::Range;

use super::features::{Features, HEARD, mean};
use crate::denoiser::analysis::bands::LEAST_POWER;
use crate::denoiser::model::places::{Places, Triangles, place};
use crate::denoiser::model::weights::{HIGH_BANDS, INPUTS, LOW_BANDS, OUTPUTS};

/// Where the low bands end, and the high ones.
const TOP_HZ: f64 = 8_000.0 + 1e-6;
const HIGHEST_HZ: f64 = 20_000.0 + 1e-6;
const LOW_CENTRES_HZ: [f64; 2] = [42.0, 7_600.0];
const HIGH_CENTRES_HZ: [f64; 2] = [8_400.0, 19_000.0];

/// Even steps up to about `knee_hz`, and even ratios from there.
pub fn centres<const N: usize>(ends_hz: [f64; 2], knee_hz: f64) -> [f64; N] {
    let [low, high] = ends_hz.map(|hz| (hz + knee_hz).ln());
    std::array::from_fn(|i| (low + (high - low) * i as f64 / (N - 1) as f64).exp() - knee_hz)
}

pub fn input_hz() -> [f64; INPUTS] {
    centres(LOW_CENTRES_HZ, 1_100.0)
}

pub fn low_hz() -> [f64; LOW_BANDS] {
    centres(LOW_CENTRES_HZ, 500.0)
}

fn high_hz() -> [f64; HIGH_BANDS] {
    centres(HIGH_CENTRES_HZ, 0.0)
}

/// In a mask of `low` bands and then the high ones. The two never mix, since the high may be empty.
pub fn places(low: &[f64], hz: impl Iterator<Item = f64>) -> Places {
    let high = high_hz();
    let find = |hz| match place(&high, hz) {
        (lower, along) if hz > TOP_HZ => (low.len() + lower, along),
        _ => place(low, hz),
    };
    Places(hz.map(find).collect())
}

/// The features for each output: its band's own, and for the VAD the mean of those up to 8 kHz.
pub struct Pooled {
    pub snr: [f32; OUTPUTS],
    pub rise: [f32; OUTPUTS],
    /// The mean above 8 kHz.
    pub high_rise: f32,
}

pub struct Layout {
    low: Triangles<INPUTS>,
    high: Triangles<HIGH_BANDS>,
    from_inputs: Triangles<LOW_BANDS>,
    bin_hz: f64,
}

impl Layout {
    pub fn new(bin_count: usize, rate: u32) -> Self {
        let bin_hz = f64::from(rate) / 2.0 / (bin_count - 1) as f64;
        let bins = (0..bin_count).map(|bin| bin as f64 * bin_hz);
        let bins: Vec<f64> = bins.take_while(|hz| *hz < 1.1 * HIGHEST_HZ).collect();
        Self {
            low: Triangles::sums(&input_hz(), &bins, |hz| hz <= TOP_HZ),
            high: Triangles::sums(&high_hz(), &bins, |hz| TOP_HZ < hz && hz <= HIGHEST_HZ),
            from_inputs: Triangles::means(&low_hz(), &input_hz()),
            bin_hz,
        }
    }

    /// The power in each band that is heard.
    #[inline(always)]
    pub fn pool(&self, bins: &[f32]) -> [f32; HEARD] {
        let mut bands = [0.0; HEARD];
        bands[..INPUTS].copy_from_slice(&self.low.pool(bins));
        bands[INPUTS..].copy_from_slice(&self.high.pool(bins));
        bands.iter_mut().for_each(|power| *power += LEAST_POWER);
        bands
    }

    #[inline(always)]
    pub fn pooled(&self, Features { snr, rise, .. }: &Features) -> Pooled {
        Pooled {
            snr: self.outputs(snr),
            rise: self.outputs(rise),
            high_rise: mean(&rise[INPUTS..]),
        }
    }

    #[inline(always)]
    fn outputs(&self, heard: &[f32; HEARD]) -> [f32; OUTPUTS] {
        let mut all = [mean(&heard[..INPUTS]); OUTPUTS];
        all[..LOW_BANDS].copy_from_slice(&self.from_inputs.pool(heard));
        all[LOW_BANDS..][..HIGH_BANDS].copy_from_slice(&heard[INPUTS..]);
        all
    }

    /// The extent of each band that the rate reaches, and how many bins it sums.
    pub fn inputs(&self) -> impl Iterator<Item = (Range<f64>, f32)> {
        self.low.extents(self.bin_hz).chain(self.high.extents(self.bin_hz))
    }
}
