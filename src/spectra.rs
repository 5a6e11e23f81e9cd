//! A recording's channels, for telling their sources apart: magnitudes in frames long enough to resolve harmonics.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use crate::simd::dot;

/// In frames of 64 ms, these bins are 100 Hz to 3 kHz.
const FIRST_BIN: usize = 6;
pub const BINS: usize = 192;

/// The correlation of two channels' [`harmonics`] under which they differ.
pub const UNLIKE: f32 = 0.3;

pub type Spectrum = [f32; BINS];

pub struct Spectra {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    windowed: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    channels: usize,
    /// The frame, interleaved.
    recent: Vec<f32>,
}

impl Spectra {
    /// A frame is two hops.
    pub fn new(hop_len: usize, channels: usize) -> Self {
        let len = 2 * hop_len;
        let fft = RealFftPlanner::new().plan_fft_forward(len);
        Self {
            window: (0..len).map(|at| (PI * at as f32 / len as f32).sin().powi(2)).collect(),
            windowed: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            fft,
            channels,
            recent: vec![0.0; len * channels],
        }
    }

    /// Takes one hop, and gives each channel's magnitudes.
    pub fn next(&mut self, hop: &[f32]) -> Vec<Spectrum> {
        self.recent.drain(..hop.len());
        self.recent.extend(hop);
        (0..self.channels).map(|channel| self.magnitudes(channel)).collect()
    }

    fn magnitudes(&mut self, channel: usize) -> Spectrum {
        let frame = self.recent.chunks_exact(self.channels).zip(&self.window);
        self.windowed.iter_mut().zip(frame).for_each(|(slot, (x, w))| *slot = x[channel] * w);
        // The lengths are the transform's own.
        let _ =
            self.fft.process_with_scratch(&mut self.windowed, &mut self.bins, &mut self.scratch);
        let mut magnitudes = [0.0; BINS];
        for (slot, bin) in magnitudes.iter_mut().zip(&self.bins[FIRST_BIN..]) {
            *slot = bin.norm_sqr().sqrt();
        }
        magnitudes
    }
}

pub fn power(bins: &[f32]) -> f32 {
    dot(bins, bins)
}

/// A spectrum less its outline, at unit length.
pub fn harmonics(bins: &Spectrum) -> Spectrum {
    let mut padded = [0.0; BINS + 8];
    padded[4..][..BINS].copy_from_slice(bins);
    let mut detail = *bins;
    for shift in 0..9 {
        detail.iter_mut().zip(&padded[shift..]).for_each(|(bin, near)| *bin -= near / 9.0);
    }
    let length = power(&detail).sqrt() + f32::MIN_POSITIVE;
    detail.map(|bin| bin / length)
}
