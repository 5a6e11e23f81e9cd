//! How much of what subtraction leaves is still echo, band by band.
//!
//! The share of the echo that leaks is the slope of the remainder's power on the echo's. While the near
//! side is silent there is nothing to spare, and the mask allows for a far worse leak.

use super::subtraction::Subtraction;
use super::talk::Talk;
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
/// Subtraction works while it usually leaves the first of these shares, and fails from the second on.
const FAILING: [f32; 2] = [0.015, 0.09];
/// How quickly the near voice is believed, while it works and while it fails.
const NEAR_PACES: [f32; 2] = [0.3, 0.05];
/// −25 dB, which a small loudspeaker's distortion leaves at best.
const LEAST_LEAK: f32 = 0.003;
/// Until the slope is learned, this share of the Kalman filter's own expected error stands in, likewise.
const MISSED_SHARES: [f32; 2] = [0.15, 0.3];
const OVER_SUBTRACTION: f32 = 3.3;
/// It grows by this factor while the near side is silent.
const STRICTNESS: f32 = 40.0;
/// Distortion and a changing gain spread the echo: this share to the next band, and this of its mean to all.
const SPREAD: (f32, f32) = (0.5, 0.01);
/// The noise is the least smoothed power, rises by 4 dB a second, and peaks this far above that.
const NOISE_PACE: f32 = 0.1;
const NOISE_RISE: f32 = 1.005;
const NOISE_PEAK: f32 = 12.0;
const LEAST_NOISE: f32 = 1e-11;
const FIRST_NOISE: f32 = 1e-6;
/// What is 40 dB under the echo's mean is no sign of a voice.
const MASKED: f32 = 1e-4;
/// A voice is sure in bands that have this many times the whole echo's power, and is remembered for
/// half a second. It is likely where they have this many times what usually leaks.
const OVER_ECHO: f32 = 4.0;
const OVER_LEAK: f32 = 8.0;
const SURE: Talk = Talk::new(1.5, 0.99);
const LIKELY: Talk = Talk::new(2.0, 0.98);
/// Bands above this are too often empty to tell a voice by.
const TALK_HZ: u32 = 8_000;

type Powers = [f32; MASK_BANDS];

#[derive(Clone, Copy, Default)]
struct Band {
    /// The echo's power, with a room's decay after it.
    tail: f32,
    mean_left: f32,
    mean_echo: f32,
    covariance: f32,
    variance: f32,
    /// The mean share of the spread echo that is left. Soft sounds count in it as much as loud ones.
    usual_leak: f32,
    near: f32,
    smoothed: f32,
    noise: f32,
}

impl Band {
    fn new() -> Self {
        Self { smoothed: FIRST_NOISE, noise: FIRST_NOISE, ..Self::default() }
    }

    /// Learns from what is `left` of a `spread` echo, as far as that stands over the `floor`.
    #[inline(always)]
    fn learn(&mut self, left: f32, spread: f32, floor: f32, pace: f32) {
        self.mean_left += pace * (left - self.mean_left);
        self.mean_echo += pace * (self.tail - self.mean_echo);
        let (x, y) = (self.tail - self.mean_echo, left - self.mean_left);
        self.covariance += pace * (x * y - self.covariance) + 1e-34;
        self.variance += pace * (x * x - self.variance) + 1e-34;
        let weight = spread / (spread + floor + 0.03 * self.mean_echo);
        let share = ((left - 2.0 * self.noise) / spread).clamp(1e-9, 1.0);
        self.usual_leak += pace * weight * (share - self.usual_leak);
    }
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
    sure: Talk,
    likely: Talk,
    talk_bands: usize,
    is_far_alone: bool,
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
            bands: [Band::new(); MASK_BANDS],
            mask: [1.0; MASK_BANDS],
            sure: SURE,
            likely: LIKELY,
            talk_bands: mask_band(f64::from(TALK_HZ.min(timing.rate / 2))),
            is_far_alone: false,
            partition_len: 2 * timing.hop_len,
            is_resting: true,
        }
    }

    pub fn reset(&mut self) {
        self.rest();
        (self.bands, self.sure, self.likely) = ([Band::new(); MASK_BANDS], SURE, LIKELY);
    }

    /// For a hop without echo.
    pub fn rest(&mut self) {
        self.is_far_alone = false;
        if !std::mem::replace(&mut self.is_resting, true) {
            self.frames.iter_mut().for_each(|frame| frame.fill(0.0));
        }
    }

    /// Whether the last hop held an echo well over the noise, and no near voice.
    pub fn is_far_alone(&self) -> bool {
        self.is_far_alone
    }

    /// Takes the hop that `subtraction` has just `left`.
    #[inline(always)]
    pub fn judge(&mut self, left: &[f32], subtraction: &Subtraction) -> &Powers {
        self.is_resting = false;
        let (left, mut tails) = (self.power(0, left), self.power(1, subtraction.echo()));
        let (mut floors, is_lost) = ([0.0; MASK_BANDS], subtraction.is_lost());
        for (index, band) in self.bands.iter_mut().enumerate() {
            band.tail = tails[index].max(TAIL_DECAY * band.tail);
            band.smoothed += NOISE_PACE * (left[index] - band.smoothed);
            band.noise = band.smoothed.min(NOISE_RISE * band.noise).max(LEAST_NOISE);
            (tails[index], floors[index]) = (band.tail, NOISE_PEAK * band.noise);
        }
        let (total, spread, unsure) = (sum(&tails), spread(&tails), self.unsure(subtraction));
        let floors = floors.map(|noise| noise + MASKED * total / MASK_BANDS as f32);
        let (voiced, bands) = (&left[..self.talk_bands], &self.bands);
        let sure = self.sure.follow(voiced, |k| OVER_ECHO * (spread[k] + unsure[k]) + floors[k]);
        let likely = self.likely.follow(voiced, |k| {
            let leak = if is_lost { 1.0 } else { bands[k].usual_leak.max(LEAST_LEAK) };
            OVER_LEAK * (leak * spread[k]).max(0.5 * unsure[k]) + floors[k]
        });
        let (silence, is_audible) = ((1.0 - 2.0 * likely).max(0.0), total > sum(&floors));
        self.is_far_alone = silence > 0.0 && is_audible;

        // The leak is learned while little is left, or while the echo explains all that is.
        let explained = (1.0 - 3.0 * sure).max(0.0) * f32::from(is_audible);
        let alone = (total / sum(&left) / ALONE).clamp(1e-4, 1.0).powi(2).max(explained);
        let (pace, strictness) =
            (SLOPE_PACE * alone * f32::from(!is_lost), STRICTNESS.powf(silence));
        let failing = if is_lost { 1.0 } else { self.failing(&spread) };
        let [near_pace, missed_share] =
            [NEAR_PACES, MISSED_SHARES].map(|[works, fails]| works * (fails / works).powf(failing));
        for (k, band) in self.bands.iter_mut().enumerate() {
            band.learn(left[k], spread[k], floors[k], pace);
            let slope = (band.covariance / band.variance).clamp(LEAST_LEAK, 1.0);
            let leaked = if is_lost { band.tail } else { slope * band.tail };
            let echo =
                leaked.max(silence * band.usual_leak * spread[k]).max(missed_share * unsure[k]);
            let near =
                band.near + near_pace * ((left[k] - echo).max(0.0) - band.near) + LEAST_POWER;
            self.mask[k] = near / (near + strictness * OVER_SUBTRACTION * echo);
            band.near = (near / (near + OVER_SUBTRACTION * echo)).max(0.03).powi(2) * left[k];
        }
        &self.mask
    }

    /// How far subtraction has been seen to fail on an echo like this one, from 0 to 1.
    #[inline(always)]
    fn failing(&self, echo: &Powers) -> f32 {
        let left: Powers = std::array::from_fn(|k| self.bands[k].usual_leak * echo[k]);
        let [works, fails] = FAILING;
        ((sum(&left) / sum(echo) / works).ln() / (fails / works).ln()).clamp(0.0, 1.0)
    }

    /// The power that the filter itself expects to miss.
    #[inline(always)]
    fn unsure(&self, subtraction: &Subtraction) -> Powers {
        let ((missed, emphasis), len) = (subtraction.uncertainty(), self.partition_len);
        let scale = |bin: usize| emphasis.power_gain(bin, len) * (2 * len) as f32;
        self.spans.map(|(_, _, bin)| missed.get(bin).map_or(0.0, |power| power / scale(bin)))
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

#[inline(always)]
fn spread(echo: &Powers) -> Powers {
    let (mut spread, (to_next, to_all)) = (*echo, SPREAD);
    for k in 1..MASK_BANDS {
        spread[k] = spread[k].max(to_next * spread[k - 1]);
    }
    for k in (1..MASK_BANDS).rev() {
        spread[k - 1] = spread[k - 1].max(to_next * spread[k]);
    }
    let everywhere = to_all * sum(echo) / MASK_BANDS as f32;
    spread.map(|power| power + everywhere)
}
