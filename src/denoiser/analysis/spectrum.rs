//! The power spectrum of a frame, under a window that leans toward the newest samples.

use std::f32::consts::FRAC_PI_2;

use crate::denoiser::timing::{Timing, fft_len};
use crate::denoiser::transform::{Bins, Transform};

pub struct Spectrum {
    transform: Transform,
    window: Vec<f32>,
    bins: Bins,
}

impl Spectrum {
    pub fn new(timing: Timing) -> Self {
        let transform = Transform::new(fft_len(timing.frame_len));
        // The peak lies in the middle of the hop about to be played.
        let fall = timing.hop_len + timing.hop_len / 2;
        let rise = timing.frame_len - fall;
        let slope =
            |len: usize| (0..len).map(move |i| (FRAC_PI_2 * (i as f32 + 0.5) / len as f32).sin());
        let mut window: Vec<f32> = slope(rise).chain(slope(fall).rev()).collect();
        let norm = window.iter().map(|w| w * w).sum::<f32>().sqrt();
        window.iter_mut().for_each(|w| *w /= norm);
        Self { window, bins: Bins::zeros(transform.bin_count()), transform }
    }

    pub fn bin_count(&self) -> usize {
        self.transform.bin_count()
    }

    /// Power from 0 Hz to half the rate, scaled so that white noise reads its variance in every bin.
    #[inline(always)]
    pub fn power(&mut self, frame: &[f32], power: &mut [f32]) {
        let (windowed, padding) = self.transform.samples().split_at_mut(frame.len());
        for ((slot, sample), weight) in windowed.iter_mut().zip(frame).zip(&self.window) {
            *slot = sample * weight;
        }
        padding.fill(0.0);
        self.transform.forward(&mut self.bins);
        for ((power, re), im) in power.iter_mut().zip(&self.bins.re).zip(&self.bins.im) {
            *power = re * re + im * im;
        }
    }
}
