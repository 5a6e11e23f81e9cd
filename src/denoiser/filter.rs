//! Overlap-add: each block's filtered output fades in over the last block's as that fades out.
//!
//! The fade is an arc of the FFT's own lowest sine. Multiplying by that mixes each bin with its two
//! neighbours, so both filters and the fade share one transform there and one back.

use std::f32::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::timing::{Timing, fft_len};

pub(super) struct Filter {
    timing: Timing,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The responses that fade out and in.
    old: Vec<f32>,
    new: Vec<f32>,
    /// The weight of a bin's lower neighbour in the fade. The upper one's is its conjugate.
    neighbour: Complex32,
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    /// The input's spectrum times the change in response, with one more bin at either end.
    change: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Filter {
    pub fn new(timing: Timing) -> Self {
        let len = fft_len(timing.segment_len());
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let bins = forward.complex_len();
        let turn = 2.0 * PI / len as f32;
        let centre = timing.look_ahead as f32 + (timing.block_len - 1) as f32 / 2.0;
        let reach = (turn * timing.block_len as f32 / 2.0).sin();
        Self {
            timing,
            old: vec![1.0; bins],
            new: vec![1.0; bins],
            neighbour: Complex32::from_polar(0.25 / reach, -turn * centre - FRAC_PI_2),
            samples: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            change: vec![Complex32::ZERO; bins + 2],
            scratch: vec![
                Complex32::ZERO;
                forward.get_scratch_len().max(inverse.get_scratch_len())
            ],
            forward,
            inverse,
        }
    }

    /// Moves on a block, and gives the place for its response.
    pub fn next_response(&mut self) -> &mut [f32] {
        std::mem::swap(&mut self.old, &mut self.new);
        &mut self.new
    }

    /// The newest response at `omega` radians per sample.
    pub fn gain_at(&self, omega: f64) -> f32 {
        self.new[(omega as f32 / PI * (self.new.len() - 1) as f32).round() as usize]
    }

    /// The block that ends one look-ahead before `input` does, filtered.
    #[inline(always)]
    pub fn apply(&mut self, input: &[f32]) -> &[f32] {
        let (segment, padding) = self.samples.split_at_mut(self.timing.segment_len());
        segment.copy_from_slice(&input[input.len() - segment.len()..]);
        padding.fill(0.0);
        let there =
            self.forward.process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);

        let (count, scale) = (self.bins.len(), 1.0 / self.samples.len() as f32);
        let responses = self.old.iter().zip(&self.new);
        for ((bin, change), (old, new)) in
            self.bins.iter_mut().zip(&mut self.change[1..]).zip(responses)
        {
            *change = *bin * ((new - old) * scale);
            *bin *= (new + old) * (0.5 * scale);
        }
        self.change[0] = self.change[2].conj();
        self.change[count + 1] = self.change[count - 1].conj();
        let Complex32 { re, im } = self.neighbour;
        for ((bin, lower), upper) in self.bins.iter_mut().zip(&self.change).zip(&self.change[2..]) {
            bin.re += re * (lower.re + upper.re) - im * (lower.im - upper.im);
            bin.im += re * (lower.im + upper.im) + im * (lower.re - upper.re);
        }
        (self.bins[0].im, self.bins[count - 1].im) = (0.0, 0.0);

        let back =
            self.inverse.process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
        debug_assert!(there.and(back).is_ok(), "the plans made these buffers");
        &self.samples[self.timing.look_ahead..][..self.timing.block_len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fade_equals_two_convolutions_weighted_and_added() {
        for rate in [4_000, 11_025, 44_100, 48_000] {
            let timing = Timing::new(rate).unwrap();
            let (len, ahead) = (fft_len(timing.segment_len()) as f32, timing.look_ahead);
            let input: Vec<f32> =
                (0..timing.segment_len()).map(|i| ((i * i) % 17) as f32 / 8.0 - 1.0).collect();
            // Each filter is a centre tap and one pair of side taps.
            let filters = [(0.7, 3, 0.1), (0.2, ahead, -0.3)];
            let mut filter = Filter::new(timing);
            for (centre, lag, side) in filters {
                for (bin, gain) in filter.next_response().iter_mut().enumerate() {
                    *gain = centre + 2.0 * side * (2.0 * PI * (bin * lag) as f32 / len).cos();
                }
            }
            let half = timing.block_len as f32 / 2.0;
            for (i, got) in filter.apply(&input).iter().enumerate() {
                let n = ahead + i;
                let [old, new] =
                    filters.map(|(c, lag, s)| c * input[n] + s * (input[n - lag] + input[n + lag]));
                let arc = |offset: f32| (2.0 * PI * offset / len).sin();
                let fade = 0.5 + 0.5 * arc(i as f32 + 0.5 - half) / arc(half);
                assert!((got - (old + fade * (new - old))).abs() < 1e-4, "{rate} Hz, sample {i}");
            }
        }
    }
}
