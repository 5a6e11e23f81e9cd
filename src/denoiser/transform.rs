//! The FFT of real samples, as rustfft's complex one of half the length.
//!
//! The realfft crate does the same, but its step between the two is not vectorised, and takes
//! longer than the transform. Here real and imaginary parts lie in separate arrays so that it is.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

/// For the program's plots. A planner in its own crate would compile all of rustfft a second time.
#[doc(hidden)]
#[inline(never)]
pub fn real_fft(len: usize) -> Arc<dyn RealToComplex<f32>> {
    RealFftPlanner::new().plan_fft_forward(len)
}

/// Complex values, with their parts apart.
#[derive(Clone)]
pub(crate) struct Bins {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

impl Bins {
    pub fn zeros(len: usize) -> Self {
        Self { re: vec![0.0; len], im: vec![0.0; len] }
    }
}

pub(crate) struct Transform {
    fft: Arc<dyn Fft<f32>>,
    /// e^(−2πik/len) for each bin k.
    turns: Bins,
    /// Even samples as real parts and odd ones as imaginary.
    paired: Vec<Complex32>,
    transformed: Vec<Complex32>,
    scratch: Vec<Complex32>,
    half: Bins,
}

impl Transform {
    /// `len` must be even.
    pub fn new(len: usize) -> Self {
        let half = len / 2;
        let fft = FftPlanner::new().plan_fft_forward(half);
        let (im, re) = (0..=half)
            .map(|k| (-PI * k as f64 / half as f64).sin_cos())
            .map(|(s, c)| (s as f32, c as f32))
            .unzip();
        Self {
            turns: Bins { re, im },
            paired: vec![Complex32::ZERO; half],
            transformed: vec![Complex32::ZERO; half],
            scratch: vec![Complex32::ZERO; fft.get_outofplace_scratch_len()],
            half: Bins::zeros(half + 1),
            fft,
        }
    }

    /// Bins from 0 Hz to half the rate.
    pub fn bin_count(&self) -> usize {
        self.paired.len() + 1
    }

    /// The place for the samples that [`forward`](Self::forward) is to take.
    pub fn samples(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.paired)
    }

    #[inline(always)]
    pub fn forward(&mut self, bins: &mut Bins) {
        self.fft.process_outofplace_with_scratch(
            &mut self.paired,
            &mut self.transformed,
            &mut self.scratch,
        );
        let Self { half, transformed, .. } = self;
        for ((re, im), value) in half.re.iter_mut().zip(&mut half.im).zip(&*transformed) {
            (*re, *im) = (value.re, value.im);
        }
        (half.re[transformed.len()], half.im[transformed.len()]) = (half.re[0], half.im[0]);
        untangle(half, &self.turns, 1.0, &mut bins.re, &mut bins.im);
    }

    /// The samples of `bins`, times half the length.
    #[inline(always)]
    pub fn inverse(&mut self, bins: &Bins) -> &[f32] {
        // An inverse FFT is a forward one with real and imaginary parts swapped before and after.
        let Self { half, paired, .. } = self;
        untangle(bins, &self.turns, -1.0, &mut half.im, &mut half.re);
        for ((value, re), im) in paired.iter_mut().zip(&half.re).zip(&half.im) {
            *value = Complex32::new(*re, *im);
        }
        self.fft.process_outofplace_with_scratch(
            &mut self.paired,
            &mut self.transformed,
            &mut self.scratch,
        );
        self.transformed.iter_mut().for_each(|value| *value = Complex32::new(value.im, value.re));
        bytemuck::cast_slice(&self.transformed)
    }
}

/// Each value from its own and its mirror image's: ½(a + b*) − ½i·w(a − b*), or with `sign` −1,
/// ½(a + b*) + ½i·w*(a − b*).
#[inline(always)]
fn untangle(from: &Bins, turns: &Bins, sign: f32, re: &mut [f32], im: &mut [f32]) {
    let len = re.len();
    let (a_re, a_im, cos, sin, im) =
        (&from.re[..len], &from.im[..len], &turns.re[..len], &turns.im[..len], &mut im[..len]);
    for k in 0..len {
        let (b_re, b_im) = (a_re[len - 1 - k], a_im[len - 1 - k]);
        let (odd_re, odd_im, cos) = (a_re[k] - b_re, a_im[k] + b_im, sign * cos[k]);
        re[k] = 0.5 * (a_re[k] + b_re + cos * odd_im + sin[k] * odd_re);
        im[k] = 0.5 * (a_im[k] - b_im - cos * odd_re + sin[k] * odd_im);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_discrete_fourier_transform_and_its_inverse() {
        for len in [16, 48, 768, 1152] {
            let samples: Vec<f32> =
                (0..len).map(|i| ((i * i + 3) % 23) as f32 / 11.0 - 1.0).collect();
            let (mut transform, mut bins) = (Transform::new(len), Bins::zeros(len / 2 + 1));
            transform.samples().copy_from_slice(&samples);
            transform.forward(&mut bins);
            for k in 0..=len / 2 {
                let term = |(n, x): (usize, &f32)| {
                    Complex32::from_polar(
                        *x,
                        (-2.0 * PI * (k * n % len) as f64 / len as f64) as f32,
                    )
                };
                let plain: Complex32 = samples.iter().enumerate().map(term).sum();
                assert!(
                    (plain - Complex32::new(bins.re[k], bins.im[k])).norm() < 2e-3,
                    "bin {k} of {len}"
                );
            }
            for (back, sample) in transform.inverse(&bins).iter().zip(&samples) {
                assert!((back * 2.0 / len as f32 - sample).abs() < 1e-5);
            }
        }
    }
}
