//! A Kalman filter on a sinusoid's amplitude and phase. Time is counted in steps of 20 ms.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use rustfft::num_complex::Complex64;

/// The variances that one step adds to the amplitude and to the frequency, over their squares. They
/// span from mains to a rattling fan, and each filter learns its own.
const LEVEL_UNREST: RangeInclusive<f64> = 1e-6..=3e-2;
const PITCH_UNREST: RangeInclusive<f64> = 3e-11..=1e-6;
const FIRST_UNREST: [f64; 2] = [1e-4, 1e-9];
const STEADY_UNREST: [f64; 2] = [1e-4, 2e-10];
/// The acceleration takes this share of the frequency's, and dies away over four seconds.
const JERK: f64 = 0.02;
const DAMPING: f64 = 0.995;
/// Frames overlap, so even a filter that does not lag has errors with this correlation.
const OVERLAP: f64 = 0.2;
/// How fast an unrest follows that correlation, and how fast it settles without any.
const ADAPTATION: f64 = 0.2;
const SETTLING: f64 = 0.005;

/// A process noise, which rises while one error resembles the last: the filter then lags.
#[derive(Clone, Copy)]
struct Unrest {
    variance: f64,
    last_error: f64,
}

impl Unrest {
    /// `error` is in standard deviations.
    fn follow(&mut self, error: f64, range: RangeInclusive<f64>) {
        let error = error.clamp(-2.0, 2.0);
        let likeness = error * (self.last_error - OVERLAP * error);
        let variance = self.variance * (ADAPTATION * likeness - SETTLING).exp();
        (self.variance, self.last_error) = (variance.clamp(*range.start(), *range.end()), error);
    }
}

#[derive(Clone, Copy)]
pub struct Kalman {
    pub amplitude: f64,
    amplitude_variance: f64,
    /// The phase, its speed and its acceleration.
    motion: [f64; 3],
    covariance: [[f64; 3]; 3],
    level: Unrest,
    pitch: Unrest,
}

impl Kalman {
    /// `speed` is in radians a step.
    pub fn new(phasor: Complex64, speed: f64, is_steady: bool) -> Self {
        // About what a peak's phase and frequency are off by, and how fast a motor may change.
        let spread = match is_steady {
            true => [0.1, 1e-7 * speed * speed, 0.0],
            false => [0.1, 0.01 + 1e-8 * speed * speed, 2e-10 * speed * speed],
        };
        let [level, pitch] = FIRST_UNREST.map(|variance| Unrest { variance, last_error: 0.0 });
        Self {
            amplitude: phasor.norm(),
            amplitude_variance: 0.03 * phasor.norm_sqr(),
            motion: [phasor.arg(), speed, 0.0],
            covariance: from_fn(|i| from_fn(|j| if i == j { spread[i] } else { 0.0 })),
            level,
            pitch,
        }
    }

    pub fn speed(&self, steps_ahead: f64) -> f64 {
        moved(self.motion, steps_ahead)[1]
    }

    pub fn phasor(&self, steps_ahead: f64) -> Complex64 {
        Complex64::from_polar(self.amplitude, moved(self.motion, steps_ahead)[0])
    }

    /// How far `heard` is off: in amplitude as the real part, and in phase as the imaginary.
    pub fn error(&self, heard: Complex64) -> Complex64 {
        heard * Complex64::cis(-self.motion[0]) - self.amplitude
    }

    /// `variance` is that of each of the error's parts. `usual` is the amplitude to expect.
    pub fn correct(&mut self, error: Complex64, variance: f64, usual: f64) {
        let spread = self.amplitude_variance + variance;
        self.amplitude = (self.amplitude + error.re * self.amplitude_variance / spread).max(0.0);
        self.amplitude_variance *= variance / spread;
        self.level.follow(error.re / spread.sqrt(), LEVEL_UNREST);

        let scale = self.amplitude.max(usual / 2.0) + 1e-15;
        let (miss, column) = (error.im / scale, self.covariance[0]);
        let spread = column[0] + variance / (scale * scale);
        self.motion = from_fn(|i| self.motion[i] + column[i] / spread * miss);
        self.covariance =
            from_fn(|i| from_fn(|j| self.covariance[i][j] - column[i] * column[j] / spread));
        self.pitch.follow(miss / spread.sqrt(), PITCH_UNREST);
    }

    /// For a tone that is known to be steady, so that a voice cannot pull it away.
    pub fn calm(&mut self) {
        self.level.variance = self.level.variance.min(STEADY_UNREST[0]);
        self.pitch.variance = self.pitch.variance.min(STEADY_UNREST[1]);
    }

    /// Moves on one step, and grows less sure.
    pub fn advance(&mut self, usual: f64) {
        let step = |motion: [f64; 3]| {
            let [phase, speed, acceleration] = moved(motion, 1.0);
            [phase, speed, DAMPING * acceleration]
        };
        self.motion = step(self.motion);
        self.motion[0] %= TAU;
        let rows = self.covariance.map(step);
        self.covariance = from_fn(|i| step(rows.map(|row| row[i])));
        let (level, wander) = (self.level.variance, self.pitch.variance * self.motion[1].powi(2));
        for (i, added) in [level, wander, JERK * wander].into_iter().enumerate() {
            self.covariance[i][i] += added;
        }
        self.amplitude_variance += level * usual * usual;
    }

    /// Moves on at a steady frequency, and stays as sure as it is.
    pub fn coast(&mut self, steps: f64) {
        self.motion = [self.motion[0] + steps * self.motion[1], self.motion[1], 0.0];
    }

    /// From here time runs backwards.
    pub fn reverse(&mut self) {
        self.motion[0] = -self.motion[0];
    }
}

fn moved([phase, speed, acceleration]: [f64; 3], steps: f64) -> [f64; 3] {
    let gained = acceleration * steps;
    [phase + (speed + gained / 2.0) * steps, speed + gained, acceleration]
}
