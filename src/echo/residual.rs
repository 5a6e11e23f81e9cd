//! How much of what subtraction leaves is still echo, band by band.
//!
//! The share of the echo that leaks is the slope of the remainder's power on the echo's.

use super::reference::Emphasis;
use crate::denoiser::Spectrum;
use crate::denoiser::timing::Timing;
use crate::simd::sum;
use crate::stage::{MASK_BANDS, mask_band};

const LEAST_POWER: f32 = 1e-16;
/// For each hop.
const TAIL_DECAY: f32 = 0.8;
const SLOPE_PACE: f32 = 0.01;
/// The far side talks alone when the echo has this many times the power of what is left.
const ALONE: f32 = 30.0;
const NEAR_PACE: f32 = 0.05;
/// −25 dB, which a small loudspeaker's distortion leaves at best.
const LEAST_LEAK: f32 = 0.003;
/// Until the slope is learned, this share of the Kalman filter's own expected error stands in.
const MISSED_SHARE: f32 = 0.3;
const OVER_SUBTRACTION: f32 = 5.0;

#[derive(Clone, Copy, Default)]
struct Band {
    /// The echo's power, with a room's decay after it.
    tail: f32,
    mean_left: f32,
    mean_echo: f32,
    covariance: f32,
    variance: f32,
    near: f32,
}

pub struct Residual {
    spectrum: Spectrum,
    /// The last frame of what was left, and of the echo.
    frames: [Vec<f32>; 2],
    bins: Vec<f32>,
    /// Each band's bins, and its centre in the subtraction's bins, which are 50 Hz apart.
    spans: [(usize, usize, usize); MASK_BANDS],
    bands: [Band; MASK_BANDS],
    mask: [f32; MASK_BANDS],
    /// Means of the power before and after the mask, while only the far side talks.
    powers: [f32; 2],
    partition_len: usize,
    is_resting: bool,
}

impl Residual {
    pub fn new(timing: Timing) -> Self {
        let spectrum = Spectrum::new(timing);
        let count = spectrum.bin_count();
        let bin_hz = f64::from(timing.rate) / 2.0 / (count - 1) as f64;
        let first =
            |band| (0..count - 1).take_while(|bin| mask_band(*bin as f64 * bin_hz) < band).count();
        let span = |band| {
            let (start, end) = (first(band), first(band + 1).max(first(band) + 1));
            (start, end, ((start + end - 1) as f64 / 2.0 * bin_hz / 50.0).round() as usize)
        };
        Self {
            spans: std::array::from_fn(span),
            spectrum,
            frames: [vec![0.0; timing.frame_len], vec![0.0; timing.frame_len]],
            bins: vec![0.0; count],
            bands: [Band::default(); MASK_BANDS],
            mask: [1.0; MASK_BANDS],
            powers: [0.0; 2],
            partition_len: 2 * timing.hop_len,
            is_resting: true,
        }
    }

    pub fn reset(&mut self) {
        self.rest();
        (self.bands, self.powers) = ([Band::default(); MASK_BANDS], [0.0; 2]);
    }

    /// For a hop without echo.
    pub fn rest(&mut self) {
        if !std::mem::replace(&mut self.is_resting, true) {
            self.frames.iter_mut().for_each(|frame| frame.fill(0.0));
        }
    }

    pub fn removed_db(&self) -> f32 {
        // The projector's floor stops the rest.
        10.0 * (self.powers[0] / (self.powers[1] + LEAST_POWER)).clamp(1.0, 1e3).log10()
    }

    /// Takes one hop of what subtraction `left`, and of the `echo` that it took.
    #[inline(always)]
    pub fn judge(
        &mut self,
        left: &[f32],
        echo: &[f32],
        (missed, emphasis): (&[f32], Emphasis),
    ) -> &[f32; MASK_BANDS] {
        self.is_resting = false;
        let (left, mut tails) = (self.power(0, left), self.power(1, echo));
        for (band, tail) in self.bands.iter_mut().zip(&mut tails) {
            band.tail = tail.max(TAIL_DECAY * band.tail);
            *tail = band.tail;
        }
        // The slope is learned slowly, and hardly at all while the near voice is louder than the echo.
        let alone = (sum(&tails) / sum(&left) / ALONE).min(1.0).powi(2);
        let (pace, mut kept) = (SLOPE_PACE * alone, left);
        for (index, band) in self.bands.iter_mut().enumerate() {
            band.mean_left += pace * (left[index] - band.mean_left);
            band.mean_echo += pace * (band.tail - band.mean_echo);
            let (x, y) = (band.tail - band.mean_echo, left[index] - band.mean_left);
            band.covariance += pace * (x * y - band.covariance) + 1e-34;
            band.variance += pace * (x * x - band.variance) + 1e-34;
            let leak = (band.covariance / band.variance).clamp(LEAST_LEAK, 1.0);
            let bin = self.spans[index].2;
            let unsure = missed
                .get(bin)
                .map_or(0.0, |power| power / emphasis.power_gain(bin, self.partition_len));
            let echo =
                (leak * band.tail).max(MISSED_SHARE * unsure / (2 * self.partition_len) as f32);
            let near =
                band.near + NEAR_PACE * ((left[index] - echo).max(0.0) - band.near) + LEAST_POWER;
            self.mask[index] = near / (near + OVER_SUBTRACTION * echo);
            band.near = self.mask[index].max(0.03).powi(2) * left[index];
            kept[index] = band.near;
        }
        for (mean, now) in self.powers.iter_mut().zip([sum(&left), sum(&kept)]) {
            *mean += pace * (now - *mean);
        }
        &self.mask
    }

    #[inline(always)]
    fn power(&mut self, which: usize, hop: &[f32]) -> [f32; MASK_BANDS] {
        let frame = &mut self.frames[which];
        frame.copy_within(hop.len().., 0);
        let start = frame.len() - hop.len();
        frame[start..].copy_from_slice(hop);
        self.spectrum.power(frame, &mut self.bins);
        let mean = |(start, end, _): (usize, usize, usize)| {
            self.bins[start..end].iter().sum::<f32>() / (end - start) as f32
        };
        self.spans.map(|span| mean(span).min(1e12) + LEAST_POWER)
    }
}
