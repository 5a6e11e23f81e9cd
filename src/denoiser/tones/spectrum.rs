//! The spectrum of a ring's newest frame, scaled so that a tone reads its amplitude and phase.

use std::f64::consts::{PI, TAU};

use rustfft::num_complex::Complex64;

use crate::denoiser::timing::fft_len;
use crate::denoiser::transform::{Bins, Transform};
use crate::simd::sum;

pub struct Spectrum {
    transform: Transform,
    /// Hann's, with a sum of 2.
    window: Vec<f32>,
    pub bins: Bins,
}

impl Spectrum {
    pub fn new(frame_len: usize) -> Self {
        let (transform, len) = (Transform::new(fft_len(frame_len)), frame_len as f64);
        let weight = |n: usize| (4.0 / len * (PI * n as f64 / len).sin().powi(2)) as f32;
        let bins = Bins::zeros(transform.bin_count());
        Self { transform, window: (0..frame_len).map(weight).collect(), bins }
    }

    pub fn frame_len(&self) -> usize {
        self.window.len()
    }

    /// The step from one bin to the next, in radians per sample.
    pub fn bin_omega(&self) -> f64 {
        TAU / (2 * (self.bins.re.len() - 1)) as f64
    }

    /// Of the frame that ends before `ring[end]`.
    #[inline(always)]
    pub fn analyse(&mut self, ring: &[f32], end: usize) {
        let len = self.window.len();
        let (frame, padding) = self.transform.samples().split_at_mut(len);
        let (older, newer) = frame.split_at_mut(len.saturating_sub(end));
        older.copy_from_slice(&ring[ring.len() - older.len()..]);
        newer.copy_from_slice(&ring[end - newer.len()..end]);
        frame.iter_mut().zip(&self.window).for_each(|(x, weight)| *x *= weight);
        // An offset would leak into the lowest tones.
        let offset = sum(frame) / 2.0;
        frame.iter_mut().zip(&self.window).for_each(|(x, weight)| *x -= offset * weight);
        padding.fill(0.0);
        self.transform.forward(&mut self.bins);
    }

    pub fn power(&self, bin: usize) -> f64 {
        f64::from(self.bins.re[bin].powi(2) + self.bins.im[bin].powi(2))
    }

    /// With the phase that it has in the middle of the frame.
    pub fn phasor(&self, bin: usize) -> Complex64 {
        let to_middle = Complex64::cis(self.bin_omega() * (bin * self.frame_len() / 2) as f64);
        Complex64::new(self.bins.re[bin].into(), self.bins.im[bin].into()) * to_middle
    }
}
