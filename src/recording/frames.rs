//! What each frame of a file is like, before and after the network.
//!
//! The network keeps some of most music too. But a speaker's harmonics never stay put, and a note's do.

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use super::stretches::Marks;

/// Frames of 64 ms, half a frame apart, resolve harmonics. These bins are 100 Hz to 3 kHz.
pub const FRAME_SECONDS: f64 = 0.064;
const FIRST_BIN: usize = 6;
const BINS: usize = 192;
/// Frames are compared with those this many before: less than a note, and about a syllable.
const LAG: usize = 4;
/// A frame is kept if this share of its power is. It is a pure tone with this share in one peak.
const KEPT: f32 = 0.4;
const PURE: f32 = 0.98;
/// Correlations of two frames' harmonics, under which they have moved and over which they have not.
const MOVED: f32 = 0.4;
const STAYED: f32 = 0.7;
/// The same for a note that lasts, and for two channels that differ.
const NOTE: f32 = 0.6;
const UNLIKE: f32 = 0.3;
/// Hum and fans are what never falls: the least of each bin, which may rise by this factor a frame.
const BACKGROUND_RISE: f32 = 1.015;
/// A channel leads if it has this many times the power of every other.
const LEAD: f32 = 8.0;

type Spectrum = [f32; BINS];

/// Sums over the file.
#[derive(Default)]
pub struct Tally {
    pub power: f64,
    pub kept_power: f64,
    /// Frames with a voice, those of them in which the channels differ, and those that each one leads.
    pub voiced: u64,
    pub unlike: u64,
    pub leading: Vec<u64>,
}

pub struct Frames {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    windowed: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Interleaved. The input's is the longer by the network's latency, so both start together.
    recent: [Vec<f32>; 2],
    background: Spectrum,
    /// Of the last frames: the harmonics over the background, and those that were kept.
    earlier: VecDeque<(Spectrum, Option<Spectrum>)>,
    pub tally: Tally,
}

impl Frames {
    pub fn new(rate: u32, channels: usize, latency: usize) -> Self {
        let len = (FRAME_SECONDS * f64::from(rate)) as usize / 32 * 32;
        let fft = RealFftPlanner::new().plan_fft_forward(len);
        Self {
            window: (0..len).map(|at| (PI * at as f32 / len as f32).sin().powi(2)).collect(),
            windowed: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            fft,
            recent: [len + latency, len].map(|len| vec![0.0; len * channels]),
            background: [f32::MAX; BINS],
            earlier: vec![([0.0; BINS], None); LAG].into(),
            tally: Tally { leading: vec![0; channels], ..Tally::default() },
        }
    }

    pub fn hop_len(&self) -> usize {
        self.window.len() / 2
    }

    /// Takes one hop, as it went into the network and as it came out.
    pub fn judge(&mut self, before: &[f32], after: &[f32], is_speech: bool) -> Marks {
        for (recent, hop) in self.recent.iter_mut().zip([before, after]) {
            recent.drain(..hop.len());
            recent.extend(hop);
        }
        let (inputs, outputs) = (self.spectra(0), self.spectra(1));
        let (before, after) = (total(&inputs), total(&outputs));
        let peak = after.windows(5).map(power).fold(0.0, f32::max);
        let is_kept = power(&after) > KEPT * power(&before) && peak < PURE * power(&after);
        self.tally.power += f64::from(power(&before));
        self.tally.kept_power += if is_kept { f64::from(power(&before)) } else { 0.0 };
        if is_kept && is_speech && outputs.len() > 1 {
            self.compare(&outputs);
        }
        let mut fresh = before;
        for (bin, least) in fresh.iter_mut().zip(&mut self.background) {
            *least =
                (BACKGROUND_RISE * *least).min(0.8 * *least + 0.2 * *bin).min(4.0 * *bin) + 1e-6;
            *bin = (*bin - 2.0 * *least).max(0.0);
        }
        let now = (harmonics(&fresh), is_kept.then(|| harmonics(&after)));
        let earlier = self.earlier.pop_front().unwrap_or(now);
        self.earlier.push_back(now);
        let likeness = earlier.1.zip(now.1).map(|(earlier, now)| dot(&earlier, &now));
        let is_note = dot(&earlier.0, &now.0) > NOTE;
        Marks::new([
            is_kept,
            likeness.is_some_and(|it| it < MOVED),
            likeness.is_some_and(|it| it > STAYED),
            is_note,
            is_speech && is_kept && !is_note,
        ])
    }

    fn compare(&mut self, channels: &[Spectrum]) {
        let powers: Vec<f32> = channels.iter().map(|it| power(it)).collect();
        let loudest =
            (0..powers.len()).max_by(|a, b| powers[*a].total_cmp(&powers[*b])).unwrap_or(0);
        let (own, mut others) =
            (harmonics(&channels[loudest]), (0..powers.len()).filter(|it| *it != loudest));
        self.tally.voiced += 1;
        self.tally.leading[loudest] +=
            u64::from(others.clone().all(|it| powers[loudest] > LEAD * powers[it]));
        self.tally.unlike += u64::from(
            others.any(|it| powers[it] > 0.0 && dot(&own, &harmonics(&channels[it])) < UNLIKE),
        );
    }

    /// Each channel's magnitudes.
    fn spectra(&mut self, side: usize) -> Vec<Spectrum> {
        let channels = self.tally.leading.len();
        let spectrum = |channel| {
            let frame = self.recent[side].chunks_exact(channels).zip(&self.window);
            self.windowed.iter_mut().zip(frame).for_each(|(slot, (x, w))| *slot = x[channel] * w);
            // The lengths are the transform's own.
            let _ = self.fft.process_with_scratch(
                &mut self.windowed,
                &mut self.bins,
                &mut self.scratch,
            );
            let mut magnitudes = [0.0; BINS];
            magnitudes
                .iter_mut()
                .zip(&self.bins[FIRST_BIN..])
                .for_each(|(slot, bin): (_, &Complex32)| *slot = bin.norm_sqr().sqrt());
            magnitudes
        };
        (0..channels).map(spectrum).collect()
    }
}

fn total(channels: &[Spectrum]) -> Spectrum {
    channels.iter().fold([0.0; BINS], |sum, next| std::array::from_fn(|bin| sum[bin] + next[bin]))
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn power(bins: &[f32]) -> f32 {
    dot(bins, bins)
}

/// A spectrum less its outline, at unit length.
fn harmonics(bins: &Spectrum) -> Spectrum {
    let mut padded = [0.0; BINS + 8];
    padded[4..][..BINS].copy_from_slice(bins);
    let mut detail = *bins;
    for shift in 0..9 {
        detail.iter_mut().zip(&padded[shift..]).for_each(|(bin, near)| *bin -= near / 9.0);
    }
    let length = power(&detail).sqrt() + f32::MIN_POSITIVE;
    detail.map(|bin| bin / length)
}
