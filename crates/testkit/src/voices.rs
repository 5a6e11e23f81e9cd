//! Made-up voices and sudden noises, from a model of the throat and mouth.

use std::f32::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::sound::*;

/// The formants of five vowels in a man's voice (Peterson and Barney, 1952).
pub const VOWELS: [[f32; 3]; 5] = [
    [730.0, 1_090.0, 2_440.0],
    [530.0, 1_840.0, 2_480.0],
    [270.0, 2_290.0, 3_010.0],
    [570.0, 840.0, 2_410.0],
    [660.0, 1_720.0, 2_410.0],
];

pub fn at_level(samples: &[f32], level: f32) -> Vec<f32> {
    scaled(samples, level / power(samples).sqrt())
}

pub fn resonated(samples: &[f32], hz: f32, width_hz: f32) -> Vec<f32> {
    let radius = (-PI * width_hz / RATE as f32).exp();
    let (a, b) = (2.0 * radius * (TAU * hz / RATE as f32).cos(), radius * radius);
    let step = |last: &mut [f32; 2], x: &f32| {
        *last = [(1.0 - a + b) * x + a * last[0] - b * last[1], last[0]];
        Some(last[0])
    };
    samples.iter().scan([0.0; 2], step).collect()
}

/// With nothing outside these frequencies, by a windowed sinc.
pub fn band_limited(samples: &[f32], low_hz: f32, high_hz: f32) -> Vec<f32> {
    const HALF: usize = 200;
    let tap = |i: usize| {
        let n = i as f32 - HALF as f32 + 1e-4;
        let sinc = |hz: f32| (TAU * hz / RATE as f32 * n).sin() / (PI * n);
        (sinc(high_hz) - sinc(low_hz)) * (PI / 2.0 * n / HALF as f32).cos().powi(4)
    };
    let taps: Vec<f32> = (0..=2 * HALF).map(tap).collect();
    let padded = [&[0.0; HALF], samples, &[0.0; HALF]].concat();
    padded.windows(taps.len()).map(|run| run.iter().zip(&taps).map(|(x, t)| x * t).sum()).collect()
}

/// A throat and a mouth.
#[derive(Clone, Copy)]
pub struct Voice {
    pub pitch: f32,
    /// How much higher its formants are than a man's.
    pub size: f32,
    /// The share of breath in its sound: 1 is a whisper.
    pub breath: f32,
    /// Harmonics fall as their number to this power.
    pub softness: f32,
}

pub const MAN: Voice = Voice { pitch: 115.0, size: 1.0, breath: 0.02, softness: 1.0 };
pub const WOMAN: Voice = Voice { pitch: 210.0, size: 1.15, ..MAN };

impl Voice {
    /// One vowel at an RMS level of 0.1. `bend` gives the pitch's factor at each time.
    pub fn vowel(self, vowel: usize, seconds: f32, bend: impl Fn(f32) -> f32) -> Vec<f32> {
        let strengths: Vec<f32> =
            (1..(7_000.0 / self.pitch) as i32).map(|n| (n as f32).powf(-self.softness)).collect();
        let pulse = |turns: &mut f32, i: usize| {
            *turns = (*turns + self.pitch * bend(i as f32 / RATE as f32) / RATE as f32).fract();
            Some(strengths.iter().zip(1..).map(|(a, n)| a * (TAU * n as f32 * *turns).sin()).sum())
        };
        let pulses: Vec<f32> = (0..frames(seconds)).scan(0.0, pulse).collect();
        let source =
            mix(&at_level(&pulses, 1.0 - self.breath), &hiss(seconds, self.breath, vowel as u64));
        let formants = VOWELS[vowel % VOWELS.len()].into_iter().chain([3_500.0, 4_500.0]);
        let width = |hz: f32| (60.0 + hz / 25.0) * (1.0 + self.breath);
        at_level(&formants.fold(source, |x, hz| resonated(&x, hz * self.size, width(hz))), 0.1)
    }

    /// Syllables of unequal length and pitch, with short pauses.
    pub fn speaking(self, seconds: f32) -> Vec<f32> {
        let syllable = |n: usize| {
            let (len, step) = (0.16 + 0.04 * (n * 3 % 5) as f32, (n * 5 % 7) as f32 - 3.0);
            let sound = self.vowel(n, len, |time| 1.0 + 0.03 * step + 0.1 * (step - 1.0) * time);
            [faded(&sound, 0.04), silence(0.03 + 0.05 * (n % 3) as f32)].concat()
        };
        (0..).flat_map(syllable).take(frames(seconds)).collect()
    }

    /// "Ha" five times a second, falling in pitch.
    pub fn laughing(self, count: usize) -> Vec<f32> {
        let ha = |n: usize| {
            let breath = scaled(&Self { breath: 1.0, ..self }.vowel(0, 0.06, |_| 1.0), 0.2);
            let bend = |time: f32| 1.5 - 0.04 * n as f32 - time;
            let voiced = Self { breath: 0.15, ..self }.vowel(0, 0.1, bend);
            [faded(&breath, 0.02), faded(&voiced, 0.02), silence(0.04)].concat()
        };
        (0..count).flat_map(ha).collect()
    }
}

pub fn faded(samples: &[f32], seconds: f32) -> Vec<f32> {
    let edge = |i: usize| (i.min(samples.len() - 1 - i) as f32 / frames(seconds) as f32).min(1.0);
    samples.iter().enumerate().map(|(i, x)| x * (PI / 2.0 * edge(i)).sin()).collect()
}

/// A blow that dies away, with an RMS level of `level` at its start.
pub fn blow(seconds: f32, hz: f32, level: f32, seed: u64) -> Vec<f32> {
    let burst = hiss(seconds, 1.0, seed);
    let ringing =
        mix(&at_level(&resonated(&burst, hz, hz / 3.0), level), &scaled(&burst, level / 4.0));
    ringing
        .iter()
        .enumerate()
        .map(|(i, x)| x * (-7.0 * i as f32 / burst.len() as f32).exp())
        .collect()
}

/// Some six keys a second.
pub fn typing(seconds: f32, level: f32) -> Vec<f32> {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let key = |seed: u64| {
        let click = blow(0.04, random.random_range(1_500.0..4_000.0), level, seed);
        [silence(random.random_range(0.05..0.2)), click].concat()
    };
    (0..).flat_map(key).take(frames(seconds)).collect()
}

/// Plucked chords over a bass.
pub fn music(seconds: f32) -> Vec<f32> {
    let note = |semitones: usize| {
        let hz = 98.0 * 2_f32.powf(semitones as f32 / 12.0);
        let partials = (1..8).map(|n| tone(0.4, n as f32 * hz, 0.05 / n as f32));
        let sum = partials.fold(silence(0.4), |sum, next| mix(&sum, &next));
        sum.iter().enumerate().map(|(i, x)| x * (-4.0 * i as f32 / RATE as f32).exp()).collect()
    };
    let chord = |n: usize| {
        let notes =
            [0, 12, 16, 19, 24 + n % 3 * 2].map(|step| note(step + [0, 5, 7, 2][n / 2 % 4]));
        faded(&notes.iter().fold(silence(0.4), |sum, next: &Vec<f32>| mix(&sum, next)), 0.005)
    };
    (0..).flat_map(chord).take(frames(seconds)).collect()
}

/// For echo tests. Its pitch never repeats, or any delay of a whole phrase would fit.
pub fn far_talker(seconds: usize) -> Vec<f32> {
    let voice = |n: usize| Voice { pitch: 95.0 + (n * 37 % 61) as f32, breath: 0.15, ..MAN };
    (0..seconds).flat_map(|n| voice(n).speaking(1.0)).collect()
}
