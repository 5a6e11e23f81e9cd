//! The warped frequency axis, and the bands in which spectra are pooled along it.

use std::f64::consts::PI;
use std::ops::Range;

/// Bands for each dimension of the window. Detail finer than this does not reach the lags.
const BANDS_PER_DIMENSION: f64 = 2.5;
/// Smaller windows keep the bands of this one, so that the estimates stay as good.
pub const LEAST_WINDOW: usize = 30;
/// 200 dB under full scale. No power is lower, so that ratios stay finite and normal.
pub const LEAST_POWER: f32 = 1e-20;

/// ν(ω): the phase lag of the all-pass that stands in for one delay.
pub fn warped(omega: f64, warp: f64) -> f64 {
    omega + 2.0 * (warp * omega.sin() / (1.0 - warp * omega.cos())).atan()
}

#[derive(Clone)]
pub struct Bands {
    /// The first bin of each band, then the number of bins.
    starts: Vec<usize>,
    /// How many of the lowest bands are single bins.
    singles: usize,
    warp: f64,
}

impl Bands {
    pub fn new(bins: usize, window: usize, warp: f64) -> Self {
        let widest = PI / (BANDS_PER_DIMENSION * window.max(LEAST_WINDOW) as f64);
        let nu = |bin: usize| warped(edge(bin, bins), warp);
        let mut starts = vec![0];
        for bin in 1..bins {
            if nu(bin + 1) - nu(starts[starts.len() - 1]) > widest {
                starts.push(bin);
            }
        }
        starts.push(bins);
        let singles = starts.windows(2).take_while(|band| band[1] - band[0] == 1).count();
        Self { starts, singles, warp }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The band's extent in radians per sample.
    pub fn omega(&self, band: usize) -> Range<f64> {
        let bins = self.starts[self.len()];
        edge(self.starts[band], bins)..edge(self.starts[band + 1], bins)
    }

    /// The band's extent on the warped axis.
    pub fn nu(&self, band: usize) -> Range<f64> {
        let omega = self.omega(band);
        warped(omega.start, self.warp)..warped(omega.end, self.warp)
    }

    pub fn hz(&self, band: usize, rate: u32) -> Range<f64> {
        let (omega, scale) = (self.omega(band), f64::from(rate) / (2.0 * PI));
        omega.start * scale..omega.end * scale
    }

    /// For each band, that of `others` which holds its middle.
    pub fn places_among(&self, others: &Self) -> Vec<usize> {
        let ends: Vec<f64> = (0..others.len() - 1).map(|band| others.omega(band).end).collect();
        let middles =
            (0..self.len()).map(|band| self.omega(band)).map(|it| it.start.midpoint(it.end));
        middles.map(|middle| ends.partition_point(|end| *end < middle)).collect()
    }

    /// The mean power in each band.
    pub fn pool(&self, bins: &[f32], bands: &mut [f32]) {
        let (singles, wide) = bands.split_at_mut(self.singles);
        singles.iter_mut().zip(bins).for_each(|(band, bin)| *band = bin + LEAST_POWER);
        for (band, &[start, end]) in
            wide.iter_mut().zip(self.starts[self.singles..].array_windows())
        {
            *band =
                bins[start..end].iter().sum::<f32>() / (end - start) as i32 as f32 + LEAST_POWER;
        }
    }
}

/// Where `bin` begins, in radians per sample. The first and last bins are half as wide.
fn edge(bin: usize, bins: usize) -> f64 {
    (PI * (bin as f64 - 0.5) / (bins - 1) as f64).clamp(0.0, PI)
}
