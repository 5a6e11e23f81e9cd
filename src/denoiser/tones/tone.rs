//! One tone: what is heard of it, whether it is a machine's, and what is subtracted.
//!
//! A tone starts on trial. It is proven by being there when the voice is not, as no held note is.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

use super::kalman::Kalman;
use super::moment::Moment;
use super::names::is_of_mains;
use super::search::Peak;
use super::spectrum::Spectrum;
use super::wave;

/// Two tones that are closer than this are one.
const NEAR_HZ: f64 = 9.0;
/// A tone cannot wander down to where the search never looks.
const LOWEST_HZ: f64 = 30.0;
/// How much of the sound around a tone counts as the measurement's noise. In a pause most of it is
/// the filter's own error.
const COVER_IN_PAUSES: f64 = 0.1;
const COVER_UNDER_VOICE: f64 = 0.7;
/// Under a voice a tone may grow only this much, so a note that lies on it is never taken with it.
const MOST_GROWTH: f64 = 1.2;
/// The weight of one clear step in the usual amplitude, and in the benefit of a tone on trial and a proven one.
const USUAL_WEIGHT: f64 = 0.15;
const TRIAL_WEIGHT: f64 = 0.1;
const PROVEN_WEIGHT: f64 = 0.04;
/// With less benefit a tone is over, and with more it gains proof.
const LEAST_BENEFIT: f64 = 0.12;
const FAIR_BENEFIT: f64 = 0.3;
const FIRST_BENEFIT: f64 = 0.5;
/// The proof at which a tone has failed, is likely, and is proven. A perfect step adds 0.7.
const FAILED: f64 = -2.0;
const LIKELY: f64 = 1.0;
const PROVEN: f64 = 2.4;
/// A trial lasts 0.4 to 5 s, so a beep is over before it is proven.
const TRIAL_STEPS: std::ops::Range<u32> = 20..250;
/// A soft note after a loud word starts in a lull, so a new tone's lulls do not count.
const LULLS_FROM_STEP: u32 = 15;

/// Such a tone is steady, and needs less proof, since few notes are held so exactly there.
fn is_mains(hz: f64) -> bool {
    [50, 60].into_iter().any(|mains_hz| is_of_mains(hz as f32, mains_hz))
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    OnTrial,
    Proven,
    Over,
}

#[derive(Clone, Copy)]
pub struct Tone {
    step_len: f64,
    rate: f64,
    /// It stands at the start of the step that is being played.
    filter: Kalman,
    /// The amplitude where there is no voice.
    usual: f64,
    /// The power of the noise in pauses.
    noise: f64,
    last_error: Complex64,
    /// What was played at the start and the end of this step.
    played: [Complex64; 2],
    /// From −1 to 1: how much subtracting it has lately helped.
    benefit: f64,
    proof: f64,
    steps: u32,
    standing: Standing,
    was_proven: bool,
    was_heard: bool,
}

impl Tone {
    pub fn new(peak: &Peak, step_len: usize, rate: u32) -> Self {
        let is_steady = is_mains(peak.omega * f64::from(rate) / TAU);
        let filter = Kalman::new(peak.phasor, peak.omega * step_len as f64, is_steady);
        Self {
            step_len: step_len as f64,
            rate: rate.into(),
            filter,
            usual: filter.amplitude,
            noise: peak.noise,
            last_error: Complex64::ZERO,
            played: [0.0, 1.0].map(|steps| filter.phasor(steps)),
            benefit: FIRST_BENEFIT,
            proof: 0.0,
            steps: 0,
            standing: Standing::OnTrial,
            was_proven: false,
            was_heard: true,
        }
    }

    pub fn hz(&self) -> f64 {
        self.filter.speed(0.0) / self.step_len * self.rate / TAU
    }

    /// Its frequency and its amplitude.
    pub fn size(&self) -> (f32, f32) {
        (self.hz() as f32, self.usual as f32)
    }

    pub fn is_near(&self, hz: f64) -> bool {
        (hz - self.hz()).abs() < NEAR_HZ
    }

    pub fn is_proven(&self) -> bool {
        self.standing == Standing::Proven
    }

    pub fn is_likely(&self) -> bool {
        let is_hum = is_mains(self.hz())
            && self.steps > TRIAL_STEPS.start / 2
            && self.benefit > FIRST_BENEFIT;
        self.is_proven() || ((is_hum || self.proof > LIKELY) && !self.is_over())
    }

    pub fn is_over(&self) -> bool {
        self.standing == Standing::Over
    }

    /// It fades out over the next step.
    pub fn end(&mut self) {
        self.standing = Standing::Over;
    }

    /// The next step starts so many steps after the start of this one.
    pub fn skip(&mut self, steps: f64) {
        self.filter.coast(steps - 1.0);
        self.played = [0.0, 1.0].map(|steps| self.filter.phasor(steps));
    }

    /// The same, but time then runs backwards.
    pub fn turn_around(&mut self, steps: f64) {
        self.filter.coast(steps);
        self.filter.reverse();
        self.skip(0.0);
    }

    /// `residual` is what all tones left of this step and the one before.
    pub fn learn(&mut self, residual: &Spectrum, moment: Moment) {
        let bin = (TAU * self.hz() / self.rate / residual.bin_omega()).round() as usize;
        if !(LOWEST_HZ..).contains(&self.hz()) || bin + 2 >= residual.bins.re.len() {
            return self.end();
        }
        let heard = residual.phasor(bin) + self.played[0];
        let (error, cover) = (self.filter.error(heard), self.cover(residual, bin));
        if moment == Moment::Pause {
            // The change from one error to the next holds the noise, but not the filter's own lag.
            let is_louder = (error - self.last_error).norm_sqr() / 2.0 > self.noise;
            self.noise = (self.noise * if is_louder { 1.12 } else { 0.9 }).max(1e-30);
        }
        let weight = if moment == Moment::Pause { COVER_IN_PAUSES } else { COVER_UNDER_VOICE };
        self.filter.correct(error, (self.noise + weight * cover) / 2.0, self.usual);
        if is_mains(self.hz()) && moment != Moment::Pause {
            self.filter.calm();
        }
        (self.last_error, self.was_heard) = (error, true);
        self.judge([heard, error].map(|it| it.norm_sqr()), cover, moment);
    }

    /// The power of what lies over the tone. What its own error could explain counts only as far as
    /// the bins aside have it too, or a filter that has fallen behind would stop listening.
    fn cover(&self, residual: &Spectrum, bin: usize) -> f64 {
        let around = (bin - 1..=bin + 1).map(|bin| residual.power(bin)).sum::<f64>() / 3.0;
        let aside = residual.power(bin.saturating_sub(2)).midpoint(residual.power(bin + 2));
        let own = if is_mains(self.hz()) { 0.0 } else { 1.5 * self.usual * self.usual };
        (around - own).max(around.min(3.0 * aside))
    }

    /// From the power at the tone, before and after it was subtracted.
    fn judge(&mut self, [before, after]: [f64; 2], cover: f64, moment: Moment) {
        let total = before + after + 1e-30;
        let benefit = (before - after) / total;
        // What a voice covers says nothing.
        let clarity = match moment {
            Moment::Pause => 1.0,
            _ => (self.usual * self.usual / total.max(cover)).min(1.0),
        };
        let weight = if self.is_proven() { PROVEN_WEIGHT } else { TRIAL_WEIGHT };
        self.benefit += clarity * weight * (benefit - self.benefit);
        if moment == Moment::Pause || (moment == Moment::Lull && self.steps > LULLS_FROM_STEP) {
            self.proof += clarity * (benefit - FAIR_BENEFIT);
            self.usual += clarity * USUAL_WEIGHT * (self.filter.amplitude - self.usual);
        } else {
            self.filter.amplitude = self.filter.amplitude.min(MOST_GROWTH * self.usual);
        }
        let has_failed = self.proof < FAILED || self.steps > TRIAL_STEPS.end;
        let needed = if is_mains(self.hz()) { LIKELY } else { PROVEN };
        let has_passed = self.proof > needed && self.steps >= TRIAL_STEPS.start;
        if self.benefit < LEAST_BENEFIT || (has_failed && !self.is_proven()) {
            self.end();
        } else if has_passed && self.benefit > FAIR_BENEFIT {
            self.standing = Standing::Proven;
        }
    }

    /// Moves on a step, and adds its samples to the sum that it belongs to.
    #[inline(always)]
    pub fn play(&mut self, proven: &mut [f32], on_trial: &mut [f32]) {
        // Through a mute of hours the covariance would grow past what a float can correct.
        if std::mem::take(&mut self.was_heard) {
            self.filter.advance(self.usual);
        } else {
            self.filter.coast(1.0);
        }
        self.steps = self.steps.saturating_add(1);
        let (start, speed) = (self.played[1], self.filter.speed(0.5));
        let end = if self.is_over() { Complex64::ZERO } else { self.filter.phasor(1.0) };
        for (sum, takes_proven) in [(proven, true), (on_trial, false)] {
            let from = start * f64::from(self.was_proven == takes_proven);
            let to = end * f64::from(self.is_proven() == takes_proven);
            if (from, to) != (Complex64::ZERO, Complex64::ZERO) {
                let slope = (to * Complex64::cis(-speed) - from) / self.step_len;
                wave::add(sum, speed / self.step_len, from, slope);
            }
        }
        (self.played, self.was_proven) = ([start, end], self.is_proven());
    }
}
