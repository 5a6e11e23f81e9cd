//! Test sounds, and measures of them.

use std::f32::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const RATE: u32 = 48_000;

pub fn frames(seconds: f32) -> usize {
    (seconds * RATE as f32).round() as usize
}

pub fn span(samples: &[f32], from: f32, to: f32) -> &[f32] {
    &samples[frames(from)..frames(to)]
}

pub fn silence(seconds: f32) -> Vec<f32> {
    vec![0.0; frames(seconds)]
}

/// White noise with this RMS level.
pub fn hiss(seconds: f32, level: f32, seed: u64) -> Vec<f32> {
    let values = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal);
    values.take(frames(seconds)).map(|value: f32| level * value).collect()
}

pub fn tone(seconds: f32, hz: f32, level: f32) -> Vec<f32> {
    let turns = |i: usize| (i as f64 * f64::from(hz) / f64::from(RATE)).fract() as f32;
    (0..frames(seconds)).map(|i| level * (TAU * turns(i)).sin()).collect()
}

/// The harmonics of `pitch` under two formants, at an RMS level of 0.1.
pub fn vowel(seconds: f32, pitch: f32) -> Vec<f32> {
    let formant = |hz: f32, centre: f32| 1.0 / (1.0 + ((hz - centre) / 200.0).powi(2));
    let harmonics = (1..25)
        .map(|n| n as f32 * pitch)
        .map(|hz| tone(seconds, hz, formant(hz, 600.0) + 0.5 * formant(hz, 1_500.0)));
    let sum = harmonics.fold(silence(seconds), |sum, next| mix(&sum, &next));
    scaled(&sum, 0.1 / power(&sum).sqrt())
}

/// Half a second of pause, then syllables of 0.25 s with as much pause after each.
pub fn syllables(count: usize) -> Vec<f32> {
    let syllable = |n: usize| {
        let sound = vowel(0.25, 110.0 + 17.0 * (n % 7) as f32);
        let swell = |(i, x): (usize, &f32)| x * (TAU / 2.0 * i as f32 / sound.len() as f32).sin();
        sound.iter().enumerate().map(swell).chain(silence(0.25)).collect::<Vec<_>>()
    };
    silence(0.5).into_iter().chain((0..count).flat_map(syllable)).collect()
}

/// [`syllables`] in hiss some 14 dB under them.
pub fn noisy_syllables(count: usize) -> Vec<f32> {
    mix(&syllables(count), &hiss(0.5 + 0.5 * count as f32, 0.01, 7))
}

pub fn mix(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

pub fn scaled(samples: &[f32], factor: f32) -> Vec<f32> {
    samples.iter().map(|x| x * factor).collect()
}

pub fn power(samples: &[f32]) -> f32 {
    (samples.iter().map(|x| f64::from(*x).powi(2)).sum::<f64>() / samples.len() as f64) as f32
}

/// How much stronger `after` is than `before` between two times.
pub fn gain_db(before: &[f32], after: &[f32], from: f32, to: f32) -> f32 {
    10.0 * (power(span(after, from, to)) / power(span(before, from, to))).log10()
}

pub fn snr_db(clean: &[f32], estimate: &[f32]) -> f32 {
    10.0 * (power(clean) / power(&mix(estimate, &scaled(clean, -1.0)))).log10()
}

pub fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap_or(0.0)
}
