//! The power spectrum of a frame, under a window that leans toward the newest samples.

use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use super::timing::{Timing, fft_len};

pub(super) struct Spectrum {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    windowed: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
}

impl Spectrum {
    pub fn new(timing: Timing) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(fft_len(timing.frame_len));
        // The peak lies in the middle of the block about to be played.
        let fall = timing.look_ahead + timing.block_len / 2;
        let rise = timing.frame_len - fall;
        let slope =
            |len: usize| (0..len).map(move |i| (FRAC_PI_2 * (i as f32 + 0.5) / len as f32).sin());
        let mut window: Vec<f32> = slope(rise).chain(slope(fall).rev()).collect();
        let norm = window.iter().map(|w| w * w).sum::<f32>().sqrt();
        window.iter_mut().for_each(|w| *w /= norm);
        Self {
            window,
            windowed: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            power: vec![0.0; fft.complex_len()],
            fft,
        }
    }

    pub fn bin_count(&self) -> usize {
        self.power.len()
    }

    /// Power from 0 Hz to half the rate, scaled so that white noise reads its variance in every bin.
    #[inline(always)]
    pub fn of(&mut self, frame: &[f32]) -> &[f32] {
        let (windowed, padding) = self.windowed.split_at_mut(frame.len());
        for ((slot, sample), weight) in windowed.iter_mut().zip(frame).zip(&self.window) {
            *slot = sample * weight;
        }
        padding.fill(0.0);
        let done =
            self.fft.process_with_scratch(&mut self.windowed, &mut self.bins, &mut self.scratch);
        debug_assert!(done.is_ok(), "the plan made these buffers");
        self.power.iter_mut().zip(&self.bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        &self.power
    }
}
