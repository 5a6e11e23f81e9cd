//! The speech power in each band: decision-directed (Ephraim and Malah, 1984), never negative.

use crate::simd::Bounded;

/// The weight of the last block: about 15 ms, short enough to let a plosive through.
const MEMORY: f32 = 0.7;
/// Learning only from the quieter frames leaves the noise estimate low by about this much.
const NOISE_BIAS: f32 = 1.5;
/// A gain of −120 dB is as good as none, and its square is still a normal number.
const LEAST_SNR: f32 = 1e-6;

pub struct SpeechTracker {
    power: Vec<f32>,
}

impl SpeechTracker {
    pub fn new(bands: usize) -> Self {
        Self { power: vec![0.0; bands] }
    }

    pub fn power(&self) -> &[f32] {
        &self.power
    }

    pub fn reset(&mut self) {
        self.power.fill(0.0);
    }

    pub fn update(&mut self, heard: &[f32], noise: &[f32]) {
        for ((speech, heard), noise) in self.power.iter_mut().zip(heard).zip(noise) {
            let noise = NOISE_BIAS * noise;
            let expected = MEMORY * *speech + (1.0 - MEMORY) * (heard - noise).at_least(0.0);
            let expected = expected.at_least(LEAST_SNR * noise);
            let gain = expected / (expected + noise);
            *speech = gain * gain * heard;
        }
    }
}
