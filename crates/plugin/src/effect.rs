//! The library's denoiser, for a host that keeps its channels apart.

use std::ops::Range;

use tdc_live::{Denoiser, Estimator, Settings};

use crate::controls::{BYPASS, CONTROLS, ESTIMATOR, MU, REDUCTION, Values};

/// How many interleaved samples are cleaned at a time.
const PIECE_LEN: usize = 512;

/// A host's samples. Any output may be the same memory as any input.
pub trait Buffers {
    fn get(&self, channel: usize, frame: usize) -> f32;
    fn set(&mut self, channel: usize, frame: usize, sample: f32);
}

pub struct Effect {
    denoiser: Denoiser,
    channels: usize,
    piece: [f32; PIECE_LEN],
}

impl Effect {
    /// `None` at a rate that the library does not take.
    pub fn new(rate: u32, channels: usize) -> Option<Self> {
        let denoiser = Denoiser::with_channels(&Settings::default(), rate, channels).ok()?;
        Some(Self { denoiser, channels, piece: [0.0; PIECE_LEN] })
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        self.denoiser.latency()
    }

    pub fn reset(&mut self) {
        self.denoiser.reset();
    }

    pub fn process(&mut self, values: Values, buffers: &mut impl Buffers, frames: Range<usize>) {
        self.steer(values);
        let (channels, most) = (self.channels, PIECE_LEN / self.channels);
        for start in frames.clone().step_by(most) {
            let piece = &mut self.piece[..most.min(frames.end - start) * channels];
            for (frame, samples) in (start..).zip(piece.chunks_mut(channels)) {
                samples
                    .iter_mut()
                    .enumerate()
                    .for_each(|(channel, it)| *it = buffers.get(channel, frame));
            }
            self.denoiser.process(piece);
            for (frame, samples) in (start..).zip(piece.chunks(channels)) {
                samples
                    .iter()
                    .enumerate()
                    .for_each(|(channel, it)| buffers.set(channel, frame, *it));
            }
        }
    }

    fn steer(&mut self, values: Values) {
        let value = |index: usize| CONTROLS[index].tamed(values[index]);
        // Both are within what the library takes.
        let _ = (self.denoiser.set_mu(value(MU)), self.denoiser.set_floor_db(-value(REDUCTION)));
        self.denoiser.set_estimator(if value(ESTIMATOR) == 0.0 {
            Estimator::Learned
        } else {
            Estimator::Tracker
        });
        self.denoiser.set_bypassed(value(BYPASS) != 0.0);
    }
}
