//! Overlap-add: each block's filtered output fades in over the last block's as that fades out.
//!
//! The fade is an arc of the FFT's own lowest sine. Multiplying by that mixes each bin with its two
//! neighbours, so both filters and the fade share one transform there and one back.

use std::f32::consts::{FRAC_PI_2, PI};

use rustfft::num_complex::Complex32;

use crate::denoiser::timing::{Timing, fft_len};
use crate::denoiser::transform::{Bins, Transform};

pub struct Filter {
    timing: Timing,
    transform: Transform,
    /// The responses that fade out and in.
    old: Vec<f32>,
    new: Vec<f32>,
    /// The weight of a bin's lower neighbour in the fade. The upper one's is its conjugate.
    neighbour: Complex32,
    bins: Bins,
    /// The input's spectrum times the change in response, with one more bin at either end.
    change: Bins,
}

impl Filter {
    pub fn new(timing: Timing) -> Self {
        let len = fft_len(timing.segment_len());
        let transform = Transform::new(len);
        let bins = transform.bin_count();
        let turn = 2.0 * PI / len as f32;
        let centre = timing.reach as f32 + (timing.block_len - 1) as f32 / 2.0;
        let reach = (turn * timing.block_len as f32 / 2.0).sin();
        Self {
            timing,
            transform,
            old: vec![1.0; bins],
            new: vec![1.0; bins],
            neighbour: Complex32::from_polar(0.25 / reach, -turn * centre - FRAC_PI_2),
            bins: Bins::zeros(bins),
            change: Bins::zeros(bins + 2),
        }
    }

    pub fn reset(&mut self) {
        self.new.fill(1.0);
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

    /// The block in the middle of the segment that `input` starts with, filtered.
    #[inline(always)]
    pub fn apply(&mut self, input: &[f32]) -> &[f32] {
        let Self { timing, transform, old, new, neighbour, bins, change } = self;
        let (segment, padding) = transform.samples().split_at_mut(timing.segment_len());
        segment.copy_from_slice(&input[..segment.len()]);
        padding.fill(0.0);
        transform.forward(bins);

        let count = new.len();
        let scale = 1.0 / (count - 1) as f32;
        // Beyond either end, a real signal's spectrum is its own conjugate mirror image.
        for (part, change, mirror) in
            [(&mut bins.re, &mut change.re, 1.0), (&mut bins.im, &mut change.im, -1.0)]
        {
            for ((bin, change), (old, new)) in
                part.iter_mut().zip(&mut change[1..]).zip(old.iter().zip(&*new))
            {
                *change = *bin * (new - old) * scale;
                *bin *= (new + old) * (0.5 * scale);
            }
            (change[0], change[count + 1]) = (mirror * change[2], mirror * change[count - 1]);
        }
        add_neighbours(&mut bins.re, &change.re, neighbour.re, &change.im, -neighbour.im);
        add_neighbours(&mut bins.im, &change.im, neighbour.re, &change.re, neighbour.im);
        &transform.inverse(bins)[timing.reach..][..timing.block_len]
    }
}

/// One part of w·lower + w*·upper, from the `same` part of the neighbours and the `other`.
#[inline(always)]
fn add_neighbours(bins: &mut [f32], same: &[f32], along: f32, other: &[f32], across: f32) {
    let (same, other) = (&same[..bins.len() + 2], &other[..bins.len() + 2]);
    for (k, bin) in bins.iter_mut().enumerate() {
        *bin += along * (same[k] + same[k + 2]) + across * (other[k] - other[k + 2]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Quality;

    #[test]
    fn the_fade_equals_two_convolutions_weighted_and_added() {
        for rate in [4_000, 11_025, 44_100, 48_000] {
            let timing = Timing::new(rate, &Quality::Fast.preset()).unwrap();
            let (len, ahead) = (fft_len(timing.segment_len()) as f32, timing.reach);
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
