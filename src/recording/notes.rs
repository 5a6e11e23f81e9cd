//! Whether a frame of the input holds a note: harmonics over the background that stay put.

use std::collections::VecDeque;

use super::spectra::{BINS, LAG, Spectra, Spectrum, dot, harmonics, power, total};

/// The correlation of two frames' harmonics over which a note has lasted.
const NOTE: f32 = 0.6;
/// Hum and fans are what never falls: the least of each bin, which may rise by this factor a frame.
const BACKGROUND_RISE: f32 = 1.015;

/// What is known of a frame without the network.
#[derive(Clone, Copy)]
pub struct Heard {
    pub power: f32,
    pub is_note: bool,
}

pub struct Notes {
    spectra: Spectra,
    background: Spectrum,
    /// The last frames' harmonics over the background.
    earlier: VecDeque<Spectrum>,
}

impl Notes {
    /// Its frames are late by the network's `latency`, to match those of the network's output.
    pub fn new(rate: u32, channels: usize, latency: usize) -> Self {
        Self {
            spectra: Spectra::new(rate, channels, latency),
            background: [f32::MAX; BINS],
            earlier: vec![[0.0; BINS]; LAG].into(),
        }
    }

    pub fn hop_len(&self) -> usize {
        self.spectra.hop_len()
    }

    pub fn hear(&mut self, hop: &[f32]) -> Heard {
        let spectrum = total(&self.spectra.next(hop));
        let mut fresh = spectrum;
        for (bin, least) in fresh.iter_mut().zip(&mut self.background) {
            *least =
                (BACKGROUND_RISE * *least).min(0.8 * *least + 0.2 * *bin).min(4.0 * *bin) + 1e-6;
            *bin = (*bin - 2.0 * *least).max(0.0);
        }
        let now = harmonics(&fresh);
        let is_note = self.earlier.pop_front().is_some_and(|it| dot(&it, &now) > NOTE);
        self.earlier.push_back(now);
        Heard { power: power(&spectrum), is_note }
    }
}
