//! Finds how late the echo is: the delay at which the microphone's phase keeps step with the reference's.

use super::reference::{DELAYS, Reference};
use crate::denoiser::transform::Bins;
use crate::simd::sum;

/// 200 Hz to 4.2 kHz, where small loudspeakers are loud.
const FIRST_BIN: usize = 4;
const BINS: usize = 80;
/// A memory of half a second.
const PACE: f32 = 0.02;
/// A peak must stand this far over the mean of all delays, as a ratio and as a difference.
const CONTRAST: f32 = 2.2;
const HINT: f32 = 0.005;
const PROOF: f32 = 0.04;
/// For the sum of that difference over time.
const LASTING: f32 = 0.4;
/// It must then stay within a partition of its place for this many in a row.
const STEADY: u32 = 6;

#[derive(Clone, Copy)]
pub struct Delay {
    pub partitions: usize,
    /// Whether two unrelated voices could not have given it by chance.
    pub is_sure: bool,
    /// Whether it has stood for longer than such a chance does, however faintly.
    pub is_lasting: bool,
}

pub struct DelayFinder {
    /// For each delay, the mean of the cross-spectrum's phase, as real and imaginary parts.
    phases: Vec<[[f32; BINS]; 2]>,
    coherence: [f32; DELAYS],
    candidate: usize,
    steady_for: u32,
    /// The sum of its margins, since the candidate became steady.
    evidence: f32,
}

impl DelayFinder {
    pub fn new() -> Self {
        Self {
            phases: vec![[[0.0; BINS]; 2]; DELAYS],
            coherence: [0.0; DELAYS],
            candidate: 0,
            steady_for: 0,
            evidence: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.phases.fill([[0.0; BINS]; 2]);
        (self.coherence, self.steady_for, self.evidence) = ([0.0; DELAYS], 0, 0.0);
    }

    /// Takes the spectrum of the microphone's newest partition. Returns the delay, if one is clear.
    #[inline(always)]
    pub fn follow(&mut self, heard: &Bins, reference: &Reference) -> Option<Delay> {
        let count = BINS.min(heard.re.len() - FIRST_BIN);
        let (a, b) = (&heard.re[FIRST_BIN..][..count], &heard.im[FIRST_BIN..][..count]);
        for (delay, [re, im]) in self.phases.iter_mut().enumerate() {
            let Some(played) = reference.spectrum(0, delay) else { continue };
            let (c, d) =
                (&played.bins.re[FIRST_BIN..][..count], &played.bins.im[FIRST_BIN..][..count]);
            let mut squares = [0.0; BINS];
            for k in 0..count {
                let (x, y) = (a[k] * c[k] + b[k] * d[k], b[k] * c[k] - a[k] * d[k]);
                let scale = 1.0 / (x.abs().max(y.abs()) + 0.4 * x.abs().min(y.abs()) + 1e-20);
                re[k] += PACE * (x * scale - re[k]) + 1e-12;
                im[k] += PACE * (y * scale - im[k]) + 1e-12;
                squares[k] = re[k] * re[k] + im[k] * im[k];
            }
            self.coherence[delay] = sum(&squares) / count as f32;
        }
        let coherence = &self.coherence;
        let best =
            (0..DELAYS).fold(0, |best, it| if coherence[it] > coherence[best] { it } else { best });
        let mean = sum(coherence) / DELAYS as f32;
        let is_clear = coherence[best] > CONTRAST * mean && coherence[best] - mean > HINT;
        let is_steady =
            is_clear && std::mem::replace(&mut self.candidate, best).abs_diff(best) <= 1;
        self.steady_for = if is_steady { STEADY.min(self.steady_for + 1) } else { 0 };
        let is_new = reference.spectrum(0, best).is_some();
        self.evidence = if is_steady {
            self.evidence + f32::from(is_new) * (coherence[best] - mean)
        } else {
            0.0
        };
        let is_sure = coherence[best] - mean > PROOF;
        let is_lasting = self.evidence > LASTING;
        (self.steady_for == STEADY).then_some(Delay { partitions: best, is_sure, is_lasting })
    }
}
