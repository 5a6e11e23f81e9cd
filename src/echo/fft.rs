//! The FFT of two partitions, which all parts of the canceller share.

use crate::denoiser::transform::{Bins, Transform};

/// Bins are 50 Hz apart. Above this many, a loudspeaker's echo is too faint to learn.
const MOST_BINS: usize = 320;

pub struct Fft {
    transform: Transform,
    bins: Bins,
    /// A partition, in samples, and the bins that are learned.
    pub len: usize,
    pub used: usize,
}

impl Fft {
    pub fn new(len: usize) -> Self {
        Self {
            transform: Transform::new(2 * len),
            bins: Bins::zeros(len + 1),
            len,
            used: len.min(MOST_BINS),
        }
    }

    /// Into `spectrum`, from two partitions of samples.
    #[inline(always)]
    pub fn forward(&mut self, halves: [&[f32]; 2], spectrum: &mut Bins) {
        let samples = self.transform.samples();
        samples.fill(0.0);
        for (slots, half) in samples.chunks_exact_mut(self.len).zip(halves) {
            slots[..half.len()].copy_from_slice(half);
        }
        self.transform.forward(&mut self.bins);
        let count = spectrum.re.len();
        spectrum.re.copy_from_slice(&self.bins.re[..count]);
        spectrum.im.copy_from_slice(&self.bins.im[..count]);
    }

    /// Two partitions of samples.
    #[inline(always)]
    pub fn inverse(&mut self, spectrum: &Bins) -> &[f32] {
        let scale = 1.0 / self.len as f32;
        for (all, used) in [(&mut self.bins.re, &spectrum.re), (&mut self.bins.im, &spectrum.im)] {
            all.iter_mut().zip(used).for_each(|(slot, value)| *slot = value * scale);
            all[used.len()..].fill(0.0);
        }
        self.transform.inverse(&self.bins)
    }
}
