//! Finds the peaks of a long spectrum that may be tones.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex64;

use super::spectrum::Spectrum;
use crate::denoiser::analysis::bands::LEAST_POWER;

/// 0.24 s: short enough for a pause between words and for a motor that changes speed.
pub const FRAME_STEPS: usize = 12;
/// It looks after so many steps, and sooner if it can look at a pause in place of speech.
const USUAL_STEPS: usize = 24;
const LEAST_STEPS: usize = 6;
const HZ: Range<f64> = 40.0..20_000.0;
/// A peak is held against the bins this far off, which end short of a hum's next harmonic.
const FLANK: Range<usize> = 3..10;
/// A tone is about audible at the first of these ratios. Noise reaches it now and then, but seldom
/// twice in one place, and almost never the second.
const AUDIBLE: f32 = 12.0;
const CLEAR: f32 = 40.0;
/// A vowel's harmonics seldom reach this, and each that does costs a trial.
const CLEAR_IN_SPEECH: f32 = 100.0;
/// A peak is remembered for so many looks.
const MEMORY_LOOKS: u32 = 5;
/// Between two looks a motor's pitch may move by one part in so many.
const DRIFT_PARTS: usize = 250;

/// Bins are sifted so many at a time.
const RUN: usize = 16;

pub struct Peak {
    /// In radians per sample.
    pub omega: f64,
    /// At the start of the step that has just been heard.
    pub phasor: Complex64,
    /// The power around it, as a frame of two steps reads it.
    pub noise: f64,
}

pub struct Search {
    bins: Range<usize>,
    power: Vec<f32>,
    /// For each bin, the last look that found a peak there.
    seen: Vec<u32>,
    looks: u32,
    steps_waited: usize,
    was_pause: bool,
}

impl Search {
    pub fn new(spectrum: &Spectrum, rate: u32) -> Self {
        let bin = |hz: f64| (TAU * hz / f64::from(rate) / spectrum.bin_omega()) as usize;
        let bins = bin(HZ.start).max(FLANK.end)..bin(HZ.end.min(0.47 * f64::from(rate)));
        let (power, seen) = (vec![0.0; bins.end + RUN + FLANK.end], vec![0; bins.end]);
        Self { bins, power, seen, looks: MEMORY_LOOKS, steps_waited: USUAL_STEPS, was_pause: false }
    }

    pub fn reset(&mut self) {
        self.seen.fill(0);
        (self.looks, self.steps_waited, self.was_pause) = (MEMORY_LOOKS, USUAL_STEPS, false);
    }

    /// Counts one step.
    pub fn is_due(&mut self, is_pause: bool) -> bool {
        self.steps_waited += 1;
        self.steps_waited >= if is_pause && !self.was_pause { LEAST_STEPS } else { USUAL_STEPS }
    }

    #[inline(always)]
    pub fn look(&mut self, spectrum: &Spectrum, is_pause: bool, mut found: impl FnMut(Peak)) {
        (self.looks, self.steps_waited, self.was_pause) = (self.looks + 1, 0, is_pause);
        let Self { power, seen, looks, .. } = self;
        for ((slot, re), im) in power.iter_mut().zip(&spectrum.bins.re).zip(&spectrum.bins.im) {
            *slot = re * re + im * im + LEAST_POWER;
        }
        let runs = self.bins.clone().step_by(RUN).filter(|start| may_have_peak(power, *start));
        for bin in runs.flat_map(|start| start..self.bins.end.min(start + RUN)) {
            let [below, own, above] = [bin - 1, bin, bin + 1].map(|bin| power[bin]);
            let flanks = FLANK.map(|away| power[bin - away] + power[bin + away]);
            let noise = flanks.sum::<f32>() / (2 * FLANK.len()) as f32;
            if own <= AUDIBLE * noise || own <= below || own < above {
                continue;
            }
            let reach = 1 + bin / DRIFT_PARTS;
            let near = &seen[bin - reach..seen.len().min(bin + reach + 1)];
            let was_seen = near.iter().any(|it| (1..=MEMORY_LOOKS).contains(&(*looks - it)));
            seen[bin] = *looks;
            if was_seen || own > noise * if is_pause { CLEAR } else { CLEAR_IN_SPEECH } {
                let [below, own, above] = [below, own, above].map(|it| f64::from(it).ln());
                let shift = 0.5 * (below - above) / (below - 2.0 * own + above);
                let omega = (bin as f64 + shift) * spectrum.bin_omega();
                // From the middle of this frame to the middle of the short one, and to its scale.
                let to_short =
                    omega * (spectrum.frame_len() / FRAME_STEPS * (FRAME_STEPS / 2 - 1)) as f64;
                let phasor = spectrum.phasor(bin) * Complex64::cis(to_short);
                found(Peak { omega, phasor, noise: f64::from(noise) * (FRAME_STEPS / 2) as f64 });
            }
        }
    }
}

/// Whether any bin of a run stands out. Few runs have one, and this vectorises.
#[inline(always)]
fn may_have_peak(power: &[f32], start: usize) -> bool {
    let (run, mut flanks) = (|first: usize| &power[first..][..RUN], [0.0; RUN]);
    for away in FLANK {
        let sides = run(start - away).iter().zip(run(start + away));
        flanks.iter_mut().zip(sides).for_each(|(sum, (below, above))| *sum += below + above);
    }
    let least = AUDIBLE / (2 * FLANK.len()) as f32;
    run(start).iter().zip(flanks).fold(false, |any, (own, flanks)| any | (*own > least * flanks))
}
