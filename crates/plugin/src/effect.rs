//! The library's chain, for a host that keeps its channels apart.

use std::ops::Range;

use tdc_live::{Chain, Estimator, Layout, Settings};

use crate::controls::{BYPASS, CONTROLS, ESTIMATOR, MU, REDUCTION, Values};

/// How many interleaved samples are cleaned at a time.
const PIECE_LEN: usize = 512;

/// A host's samples. Any output may be the same memory as any input.
pub trait Buffers {
    fn get(&self, channel: usize, frame: usize) -> f32;
    fn set(&mut self, channel: usize, frame: usize, sample: f32);
}

pub struct Effect {
    chain: Chain,
    channels: usize,
    piece: [f32; PIECE_LEN],
}

impl Effect {
    /// `None` at a rate that the library does not take.
    pub fn new(rate: u32, channels: usize) -> Option<Self> {
        let chain = Chain::new(&Settings::default(), Layout::new(rate, channels)).ok()?;
        Some(Self { chain, channels, piece: [0.0; PIECE_LEN] })
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        self.chain.latency()
    }

    pub fn reset(&mut self) {
        self.chain.reset();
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
            self.chain.process(piece);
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
        let estimator =
            if value(ESTIMATOR) == 0.0 { Estimator::Learned } else { Estimator::Tracker };
        for denoiser in self.chain.denoisers_mut() {
            // Both are within what the library takes.
            let _ = (denoiser.set_mu(value(MU)), denoiser.set_floor_db(-value(REDUCTION)));
            denoiser.set_estimator(estimator);
        }
        self.chain.set_bypassed(value(BYPASS) != 0.0);
    }
}
