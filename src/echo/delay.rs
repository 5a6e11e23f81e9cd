//! Finds how late the echo is: the delay at which the microphone's phase keeps step with the reference's.

use super::fft::Fft;
use super::reference::{DELAYS, Reference};
use crate::denoiser::transform::Bins;
use crate::simd::{Bounded, sum};

/// 200 Hz to 4.2 kHz, where small loudspeakers are loud.
const FIRST_BIN: usize = 4;
const BINS: usize = 80;
/// A memory of half a second of sound.
const PACE: f32 = 0.02;
/// A bin of the reference counts for little under this share of its usual power.
const FAINT: f32 = 0.1;
const USUAL_PACE: f32 = 0.01;
/// A peak must stand this far over the mean of all delays, as a ratio and as a difference.
const CONTRAST: f32 = 2.2;
const HINT: f32 = 0.003;
const PROOF: f32 = 0.08;
/// For the sum of that difference over time.
const LASTING: f32 = 1.0;
/// A path gives a spike in the cross-correlation, of this many times its RMS. Two voices that share
/// a few harmonics by chance give a smooth one. So with a spike, less contrast is enough.
const CREST: f32 = 6.0;
const SPIKE_CONTRAST: f32 = 1.5;
/// For so many partitions in a row, a spike must stand, and a peak stay within one of its place.
const SPIKES: u32 = 4;
const STEADY: u32 = 6;
/// Within this many partitions of a delay that is expected, three spikes are enough. That holds for
/// the far side's first 5 s of sound, so that headphones give chance little time.
const NEAR_EXPECTED: usize = 2;
const EXPECTED_SPIKES: u32 = 3;
const EXPECTED_FOR: u32 = 500;
/// What a filter leaves is judged over a shorter time, and so by a higher coherence.
const LEFT_PACE: f32 = 0.04;
const LEFT_PROOF: f32 = 0.12;

/// Real parts and imaginary parts.
type Phasors = [[f32; BINS]; 2];

#[derive(Clone, Copy)]
pub struct Delay {
    pub partitions: usize,
    /// Whether it is strong enough to move a filter for.
    pub is_sure: bool,
    /// Whether it is too sharp or too lasting for chance, however faint.
    pub is_real: bool,
    /// Whether it has stayed in one place.
    pub is_steady: bool,
    /// Whether it is a spike where the echo was said to be.
    pub is_expected: bool,
}

pub struct DelayFinder {
    /// The reference's phases, each weighted by how loud its bin is, and the newest first.
    played: Vec<Phasors>,
    usual_power: [f32; BINS],
    /// For each delay, the mean of the cross-spectrum's phase.
    phases: Vec<Phasors>,
    coherence: [f32; DELAYS],
    /// The same mean for what a filter leaves, at one delay.
    left_phases: Phasors,
    candidate: usize,
    expected: Option<usize>,
    expected_for: u32,
    expected_spikes: u32,
    steady_for: u32,
    spikes: u32,
    /// The sum of its margins, since the candidate became steady.
    evidence: f32,
    bins: Bins,
}

impl DelayFinder {
    pub fn new(fft: &Fft) -> Self {
        Self {
            played: vec![[[0.0; BINS]; 2]; DELAYS],
            usual_power: [0.0; BINS],
            phases: vec![[[0.0; BINS]; 2]; DELAYS],
            coherence: [0.0; DELAYS],
            left_phases: [[0.0; BINS]; 2],
            candidate: 0,
            expected: None,
            expected_for: 0,
            expected_spikes: 0,
            steady_for: 0,
            spikes: 0,
            evidence: 0.0,
            bins: Bins::zeros(fft.used.min(FIRST_BIN + BINS)),
        }
    }

    pub fn expect(&mut self, partitions: usize) {
        (self.expected, self.expected_for) = (Some(partitions), EXPECTED_FOR);
    }

    pub fn reset(&mut self) {
        self.search_anew();
        self.forget_what_was_left();
        self.played.fill([[0.0; BINS]; 2]);
        (self.usual_power, self.candidate) = ([0.0; BINS], 0);
        (self.expected_for, self.expected_spikes) = (EXPECTED_FOR, 0);
    }

    /// Takes the spectrum of the microphone's last two partitions. Returns the delay, if one is clear.
    #[inline(always)]
    pub fn follow(&mut self, fft: &mut Fft, heard: &Bins, reference: &Reference) -> Option<Delay> {
        self.correlate(heard, reference);
        let coherence = &self.coherence;
        let best =
            (0..DELAYS).fold(0, |best, it| if coherence[it] > coherence[best] { it } else { best });
        let (peak, mean) = (coherence[best], sum(coherence) / DELAYS as f32);
        let is_expected = self.is_expected(fft, best, reference);
        let is_clear = peak > CONTRAST * mean && peak - mean > HINT;
        let is_spike = peak > HINT && peak > SPIKE_CONTRAST * mean && self.crest(fft, best) > CREST;
        let is_steady = (is_clear || is_spike)
            && std::mem::replace(&mut self.candidate, best).abs_diff(best) <= 1;
        self.steady_for = if is_steady { STEADY.min(self.steady_for + 1) } else { 0 };
        self.spikes = if is_steady && is_spike { SPIKES.min(self.spikes + 1) } else { 0 };
        let news = f32::from(reference.main_spectrum(best).is_some()) * (peak - mean);
        self.evidence = if is_steady { self.evidence + news } else { 0.0 };
        let is_steady = self.steady_for == STEADY;
        (is_steady || is_expected).then_some(Delay {
            partitions: best,
            is_sure: is_steady && is_clear && peak - mean > PROOF,
            is_real: is_steady && (self.spikes == SPIKES || self.evidence > LASTING),
            is_steady,
            is_expected,
        })
    }

    /// True once at the most, so that a wrong hint misleads no more than that.
    #[inline(always)]
    fn is_expected(&mut self, fft: &mut Fft, best: usize, reference: &Reference) -> bool {
        let Some(expected) = self.expected.filter(|_| self.expected_for > 0) else { return false };
        let is_near = expected.abs_diff(best) <= NEAR_EXPECTED && self.coherence[best] > 1e-6;
        let is_spike = is_near && self.crest(fft, best) > CREST;
        self.expected_spikes = if is_spike { self.expected_spikes + 1 } else { 0 };
        let is_found = self.expected_spikes >= EXPECTED_SPIKES;
        self.expected_for =
            if is_found { 0 } else { self.expected_for - u32::from(reference.is_audible()) };
        is_found
    }

    /// A bin forgets only as fast as it learns, so a pause of the far side's loses nothing.
    #[inline(always)]
    fn correlate(&mut self, heard: &Bins, reference: &Reference) {
        self.played.rotate_right(1);
        self.played[0] = reference.main_spectrum(0).map_or([[0.0; BINS]; 2], |newest| {
            phasors(&newest.bins, |k, power| {
                self.usual_power[k] += USUAL_PACE * (power - self.usual_power[k]);
                power + FAINT * self.usual_power[k]
            })
        });
        let (heard, count) = (phasors(heard, |_, power| power), count(heard));
        for (delay, (mean, played)) in self.phases.iter_mut().zip(&self.played).enumerate() {
            if reference.main_spectrum(delay).is_some() {
                self.coherence[delay] = average(mean, &heard, played, PACE) / count as f32;
            }
        }
    }

    /// Takes the spectrum of what a filter has `left` of the same partitions. Returns whether that
    /// keeps step with the reference as the microphone does, which a near voice would not.
    #[inline(always)]
    pub fn is_still_in(&mut self, left: &Bins) -> bool {
        let (heard, played) = (phasors(left, |_, power| power), &self.played[self.candidate]);
        let coherence =
            average(&mut self.left_phases, &heard, played, LEFT_PACE) / count(left) as f32;
        coherence > LEFT_PROOF && coherence > 0.5 * self.coherence[self.candidate]
    }

    /// Drops the evidence so far, which would hide a new delay for half a second.
    pub fn search_anew(&mut self) {
        self.phases.fill([[0.0; BINS]; 2]);
        self.coherence = [0.0; DELAYS];
        (self.steady_for, self.spikes, self.evidence) = (0, 0, 0.0);
    }

    pub fn forget_what_was_left(&mut self) {
        self.left_phases = [[0.0; BINS]; 2];
    }

    /// The peak of the cross-correlation around a delay, over its RMS.
    #[inline(always)]
    fn crest(&mut self, fft: &mut Fft, delay: usize) -> f32 {
        let ([re, im], Bins { re: x, im: y }) = (&self.phases[delay], &mut self.bins);
        for (k, (x, y)) in x[FIRST_BIN..].iter_mut().zip(&mut y[FIRST_BIN..]).enumerate() {
            let scale = (re[k] * re[k] + im[k] * im[k] + 1e-20).sqrt().sqrt().recip();
            (*x, *y) = (re[k] * scale, im[k] * scale);
        }
        let lags = fft.inverse(&self.bins);
        let (peak, total) = lags
            .iter()
            .fold((0.0, 1e-30), |(peak, total), x| ((x * x).at_least(peak), total + x * x));
        (peak / total * lags.len() as f32).sqrt()
    }
}

/// Moves the `mean` of the cross-spectrum's phase, and returns the sum of its squares.
#[inline(always)]
fn average(mean: &mut Phasors, [a, b]: &Phasors, [c, d]: &Phasors, pace: f32) -> f32 {
    let ([re, im], mut squares) = (mean, [0.0; BINS]);
    for k in 0..BINS {
        let weight = c[k] * c[k] + d[k] * d[k];
        re[k] += pace * (a[k] * c[k] + b[k] * d[k] - weight * re[k]) + 1e-12;
        im[k] += pace * (b[k] * c[k] - a[k] * d[k] - weight * im[k]) + 1e-12;
        squares[k] = re[k] * re[k] + im[k] * im[k];
    }
    sum(&squares)
}

fn count(bins: &Bins) -> usize {
    BINS.min(bins.re.len() - FIRST_BIN - 1)
}

/// Each bin under a Hann window, over the root of the `divisor` of its number and power.
///
/// Without the window, a frame's two edges would line up in any two sounds.
#[inline(always)]
fn phasors(bins: &Bins, mut divisor: impl FnMut(usize, f32) -> f32) -> Phasors {
    let [mut re, mut im] = [[0.0; BINS]; 2];
    for (k, at) in (FIRST_BIN..).take(count(bins)).enumerate() {
        let windowed = |part: &[f32]| part[at] - 0.5 * (part[at - 1] + part[at + 1]);
        let (x, y) = (windowed(&bins.re), windowed(&bins.im));
        let scale = (divisor(k, x * x + y * y) + 1e-20).sqrt().recip();
        (re[k], im[k]) = (x * scale, y * scale);
    }
    [re, im]
}
