//! One channel's recent input, made safe: finite, bounded and free of DC.

use crate::denoiser::timing::{HOPS_PER_SECOND, Timing};
use crate::simd::sum;

/// 120 dB over full scale: room for floats scaled as 16-bit integers, yet powers stay finite.
const LARGEST: f32 = 1e6;
/// Under this a sample is zero, so that no slow denormal number can arise from it.
const SMALLEST: f32 = 1e-15;
/// The offset is the mean of a tenth of a second: a high-pass at 1.6 Hz.
const OFFSET_BLOCKS: usize = HOPS_PER_SECOND / 10;

pub struct History {
    /// Oldest first.
    samples: Vec<f32>,
    frame_len: usize,
    hop_len: usize,
    offset: f32,
    offset_blocks: usize,
    removed: f32,
    /// Samples since the last block of digital silence.
    unbroken: usize,
}

impl History {
    pub fn new(timing: Timing) -> Self {
        let filtered = timing.look_ahead() + timing.block_len + timing.reach;
        Self {
            samples: vec![0.0; timing.frame_len.max(filtered).max(timing.mask_frame_len)],
            frame_len: timing.frame_len,
            hop_len: timing.hop_len,
            offset: 0.0,
            offset_blocks: 0,
            removed: 0.0,
            unbroken: 0,
        }
    }

    pub fn reset(&mut self) {
        self.samples.fill(0.0);
        (self.offset, self.offset_blocks, self.removed, self.unbroken) = (0.0, 0, 0.0, 0);
    }

    pub fn frame(&self) -> &[f32] {
        self.last(self.frame_len)
    }

    pub fn last(&self, len: usize) -> &[f32] {
        &self.samples[self.samples.len() - len..]
    }

    /// Whether the newest hop is more than digital silence.
    pub fn is_sounding(&self) -> bool {
        self.unbroken > 0
    }

    /// Whether the whole frame is sound. A muted microphone says nothing about the room.
    pub fn is_heard(&self) -> bool {
        // The block in which a mute ends is still partly silent.
        self.unbroken >= self.frame_len + self.hop_len
    }

    /// Takes in `channel` of one interleaved hop.
    #[inline(always)]
    pub fn push(&mut self, block: &[f32], channel: usize, keep_offset: bool) {
        self.samples.copy_within(self.hop_len.., 0);
        let start = self.samples.len() - self.hop_len;
        let newest = &mut self.samples[start..];
        match block.len() / self.hop_len {
            1 => newest.iter_mut().zip(block).for_each(|(slot, x)| *slot = tame(*x)),
            channels => {
                let frames = block.chunks_exact(channels);
                newest
                    .iter_mut()
                    .zip(frames)
                    .for_each(|(slot, frame)| *slot = tame(frame[channel]));
            }
        }

        let first = newest[0];
        let constant = newest.iter().fold(true, |all, x| all & (*x == first));
        self.unbroken = if constant { 0 } else { self.unbroken.saturating_add(self.hop_len) };
        if constant && first == 0.0 {
            return;
        }

        let mean = (sum(newest) / self.hop_len as f32).clamp(-1.0, 1.0);
        self.offset_blocks = OFFSET_BLOCKS.min(self.offset_blocks + 1);
        self.offset = tame(self.offset + (mean - self.offset) / self.offset_blocks as f32);
        let wanted = if keep_offset { 0.0 } else { self.offset };
        let from = if self.offset_blocks == 1 { wanted } else { self.removed };
        let step = (wanted - from) / self.hop_len as f32;
        for (i, sample) in newest.iter_mut().enumerate() {
            *sample -= from + step * i as i32 as f32;
        }
        self.removed = wanted;
    }
}

/// Zero in place of what is not finite, or is too small to matter.
#[inline]
pub fn tame(sample: f32) -> f32 {
    let usable = (sample.abs() >= SMALLEST) & (sample.abs() < f32::INFINITY);
    if usable { sample.clamp(-LARGEST, LARGEST) } else { 0.0 }
}
