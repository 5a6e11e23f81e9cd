//! The fine stage's inputs, as in `training/fine_features.py`.
//!
//! The frame is 32 ms at any rate, so its first 257 bins are those of a frame at 16 kHz.

use std::f32::consts::{FRAC_PI_2, TAU};

use rustfft::num_complex::Complex32;

use crate::denoiser::analysis::history::History;
use crate::denoiser::model::places::{Places, Triangles};
use crate::denoiser::model::trunk::{Inference, layout};
use crate::denoiser::model::weights::fine::{BANDS, KINDS};
use crate::denoiser::model::weights::{INPUTS, OUTPUTS};
use crate::denoiser::nn::curves::{ln, sigmoid};
use crate::denoiser::timing::Timing;
use crate::denoiser::transform::{Bins, Transform};

/// The frame at 16 kHz, and the samples over which its window falls.
const SIZE: usize = 512;
const FALL: usize = 112;
const BINS: usize = SIZE / 2 + 1;
pub const BIN_HZ: f64 = 16_000.0 / SIZE as f64;
/// The lowest bands are single bins, from the third up.
const SINGLES: usize = 64;
/// A band's ripple is taken against the mean of this many to either side.
const NEAR: usize = 4;
const LARGEST_LOGIT: f32 = 7.0;
/// No real sound comes near this. It keeps whatever else comes in out of the network's state.
const LARGEST_FEATURE: f32 = 20.0;

pub type Features = [[f32; BANDS]; KINDS];

pub fn band_hz() -> [f64; BANDS] {
    std::array::from_fn(|band| match band.checked_sub(SINGLES) {
        None => (band + 2) as f64 * BIN_HZ,
        Some(step) => 2_080.0 * 3.75_f64.powf(step as f64 / (BANDS - SINGLES - 1) as f64),
    })
}

/// One channel's last spectrum, as real and imaginary parts.
pub struct Memory([[f32; BINS]; 2]);

impl Memory {
    pub fn new() -> Self {
        Self([[0.0; BINS]; 2])
    }
}

/// All channels share it.
pub struct Extractor {
    transform: Transform,
    bins: Bins,
    long_window: Vec<f32>,
    short_window: Vec<f32>,
    /// What undoes the turn of each bin's own frequency over a block.
    unturn: [[f32; BINS]; 2],
    pool: Triangles<BANDS>,
    to_bins: Places,
    from_logits: Places,
    from_inputs: Places,
    /// For the trunk's voice, at 16 kHz.
    narrow: Transform,
    narrow_bins: Bins,
    narrow_window: Vec<f32>,
    features: Features,
}

impl Extractor {
    pub fn new(timing: Timing) -> Self {
        let (len, hz) = (timing.mask_frame_len, band_hz());
        let bin_hz: Vec<f64> = (0..BINS).map(|bin| bin as f64 * BIN_HZ).collect();
        let turn = |bin| -TAU * (bin * timing.block_len % len) as f32 / len as f32;
        let mut narrow_window = sine_window(SIZE, SIZE - FALL, FALL);
        let total: f32 = narrow_window.iter().sum();
        narrow_window.iter_mut().for_each(|weight| *weight /= total);
        let fall = len * FALL / SIZE;
        Self {
            transform: Transform::new(len),
            bins: Bins::zeros(len / 2 + 1),
            long_window: sine_window(len, len - fall, fall),
            short_window: sine_window(len, timing.block_len, timing.block_len),
            unturn: [f32::cos, f32::sin].map(|part| std::array::from_fn(|bin| part(turn(bin)))),
            pool: Triangles::means(&hz, &bin_hz),
            to_bins: Places::new(&hz, bin_hz.iter().copied()),
            from_logits: Places::new(&layout::low_hz(), hz.into_iter()),
            from_inputs: Places::new(&layout::input_hz(), hz.into_iter()),
            narrow: Transform::new(SIZE),
            narrow_bins: Bins::zeros(BINS),
            narrow_window,
            features: [[0.0; BANDS]; KINDS],
        }
    }

    /// Also adds the long frame's power to `total_power`, bin by bin.
    #[inline(always)]
    pub fn extract(
        &mut self,
        history: &History,
        trunk: &Inference,
        earlier_logits: &[f32; OUTPUTS],
        Memory(last): &mut Memory,
        total_power: &mut [f32],
    ) -> &Features {
        let frame = history.last(self.long_window.len());
        let scale = (2.0 / trunk.features.loudness).sqrt();
        let short = spectrum(&mut self.transform, &mut self.bins, frame, &self.short_window, scale);
        let long = spectrum(&mut self.transform, &mut self.bins, frame, &self.long_window, scale);
        for ((total, re), im) in total_power.iter_mut().zip(&self.bins.re).zip(&self.bins.im) {
            *total += re * re + im * im;
        }
        let (near, far) = (self.log_power(&short, 1e-6), self.log_power(&long, 1e-6));
        let [base, later] = [earlier_logits, &trunk.stage.logits].map(|logits| {
            self.from_logits
                .array::<BANDS>(&logits.map(|it| it.clamp(-LARGEST_LOGIT, LARGEST_LOGIT)))
        });
        let (level, snr) = (&trunk.features.level, &trunk.features.snr);
        let steady: [f32; INPUTS] = std::array::from_fn(|i| (level[i] - 0.75) * 4.0 - snr[i] * 2.5);
        let steady: [f32; BANDS] = self.from_inputs.array(&steady);
        let (comb, [cos, sin]) = (self.comb(&long, &base), self.turns(&long, last));
        *last = long;
        for band in 0..BANDS {
            let kinds = [
                far[band] / 4.0 + 0.75,
                (near[band] - far[band]) / 1.5,
                (far[band] - steady[band]) / 2.5,
                base[band] / 3.0,
                (later[band] - base[band]) / 1.5,
                comb[band] / 1.5,
                cos[band],
                sin[band],
            ];
            for (row, value) in self.features.iter_mut().zip(kinds) {
                row[band] = if value.abs() < LARGEST_FEATURE { value } else { 0.0 };
            }
        }
        &self.features
    }

    #[inline(always)]
    fn log_power(&self, [re, im]: &[[f32; BINS]; 2], least: f32) -> [f32; BANDS] {
        let mut power = [0.0; BINS];
        (0..BINS).for_each(|bin| power[bin] = re[bin] * re[bin] + im[bin] * im[bin]);
        let mut bands = self.pool.pool(&power);
        bands.iter_mut().for_each(|band| *band = ln(*band + least));
        bands
    }

    /// How far each band's phase moved from that of its own frequency, as a cosine and a sine.
    #[inline(always)]
    fn turns(&self, now: &[[f32; BINS]; 2], last: &[[f32; BINS]; 2]) -> [[f32; BANDS]; 2] {
        let (mut re, mut im, mut length) = ([0.0; BINS], [0.0; BINS], [0.0; BINS]);
        for bin in 0..BINS {
            let at = |[re, im]: &[[f32; BINS]; 2]| Complex32::new(re[bin], im[bin]);
            let turn = at(now) * at(last).conj() * at(&self.unturn);
            (re[bin], im[bin], length[bin]) = (turn.re, turn.im, turn.norm_sqr().sqrt());
        }
        let (mut parts, length) =
            ([self.pool.pool(&re), self.pool.pool(&im)], self.pool.pool(&length));
        for part in &mut parts {
            part.iter_mut().zip(&length).for_each(|(value, length)| *value /= length + 1e-9);
        }
        parts
    }

    /// Rectifying the trunk's voice brings back harmonics that noise buried (Plapous, 2006).
    #[inline(always)]
    fn comb(&mut self, [re, im]: &[[f32; BINS]; 2], logits: &[f32; BANDS]) -> [f32; BANDS] {
        let mut mask = *logits;
        mask.iter_mut().for_each(|value| *value = sigmoid(*value) * 2.0 / SIZE as f32);
        let (mask, bins): ([f32; BINS], _) = (self.to_bins.array(&mask), &mut self.narrow_bins);
        for (masked, part) in [(&mut bins.re, re), (&mut bins.im, im)] {
            masked.iter_mut().zip(part.iter().zip(&mask)).for_each(|(slot, (x, m))| *slot = x * m);
        }
        bins.im[BINS - 1] = 0.0;
        let mut voice = [0.0; SIZE];
        voice.iter_mut().zip(self.narrow.inverse(bins)).for_each(|(slot, x)| *slot = x.abs());
        let total = crate::simd::sum(&voice);
        for ((slot, x), weight) in
            self.narrow.samples().iter_mut().zip(voice).zip(&self.narrow_window)
        {
            *slot = x - total * weight;
        }
        self.narrow.forward(bins);
        let levels = self.log_power(&first_bins(&self.narrow_bins, 1.0), 1e-9);
        let mut sums = [0.0; BANDS + 1];
        (0..BANDS).for_each(|band| sums[band + 1] = sums[band] + levels[band]);
        std::array::from_fn(|band| {
            let (from, to) = (band.saturating_sub(NEAR), BANDS.min(band + NEAR + 1));
            levels[band] - (sums[to] - sums[from]) / (to - from) as i32 as f32
        })
    }
}

/// Leaves all the bins in `bins`, and returns the first of them, scaled.
#[inline(always)]
fn spectrum(
    transform: &mut Transform,
    bins: &mut Bins,
    frame: &[f32],
    window: &[f32],
    scale: f32,
) -> [[f32; BINS]; 2] {
    for ((slot, sample), weight) in transform.samples().iter_mut().zip(frame).zip(window) {
        *slot = sample * weight;
    }
    transform.forward(bins);
    first_bins(bins, scale)
}

fn first_bins(bins: &Bins, scale: f32) -> [[f32; BINS]; 2] {
    let mut first = [[0.0; BINS]; 2];
    for (slots, part) in first.iter_mut().zip([&bins.re, &bins.im]) {
        slots.iter_mut().zip(part).for_each(|(slot, value)| *slot = value * scale);
    }
    first
}

/// It ends with the frame, and has unit energy.
fn sine_window(len: usize, rise: usize, fall: usize) -> Vec<f32> {
    let norm = (2.0 / (rise + fall) as f32).sqrt();
    let slope = |len: usize| {
        (0..len).map(move |i| norm * (FRAC_PI_2 * (i as f32 + 0.5) / len as f32).sin())
    };
    std::iter::repeat_n(0.0, len - rise - fall)
        .chain(slope(rise))
        .chain(slope(fall).rev())
        .collect()
}
