//! The library's chain, for a host that keeps its channels apart.

use std::ops::Range;

use tdc_live::{Chain, Estimator, Gate, Layout, Quality, Settings, Voices};

use crate::controls::{BYPASS, CONTROLS, ESTIMATOR, GATE, MU, QUALITY, REDUCTION, VOICES, Values};

/// How many interleaved samples are cleaned at a time.
const PIECE_LEN: usize = 512;
/// By the value of the control.
pub const QUALITIES: [Quality; 3] = [Quality::Fast, Quality::High, Quality::Best];

/// A host's samples. Any output may be the same memory as any input.
pub trait Buffers {
    fn get(&self, channel: usize, frame: usize) -> f32;
    fn set(&mut self, channel: usize, frame: usize, sample: f32);
}

pub struct Effect {
    /// One for each quality that it can change to, since it may not allocate once it runs.
    chains: Vec<Chain>,
    qualities: Range<usize>,
    active: usize,
    channels: usize,
    piece: [f32; PIECE_LEN],
}

impl Effect {
    /// `None` at a rate that the library does not take.
    pub fn new(rate: u32, channels: usize, qualities: Range<usize>) -> Option<Self> {
        let chain = |quality: &Quality| {
            Chain::new(&Settings::default().with_quality(*quality), Layout::new(rate, channels))
                .ok()
        };
        let chains = QUALITIES[qualities.clone()].iter().map(chain).collect::<Option<_>>()?;
        Some(Self { chains, qualities, active: 0, channels, piece: [0.0; PIECE_LEN] })
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        self.chains[self.active].latency()
    }

    /// That of each quality that it can change to.
    pub fn latencies(&self) -> impl Iterator<Item = usize> {
        self.chains.iter().map(Chain::latency)
    }

    pub fn voice_probability(&self) -> f32 {
        self.chains[self.active].voice_probability()
    }

    pub fn reset(&mut self) {
        self.chains[self.active].reset();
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
            self.chains[self.active].process(piece);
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
        let quality = value(QUALITY) as usize;
        if self.qualities.contains(&quality) && quality != self.qualities.start + self.active {
            self.active = quality - self.qualities.start;
            self.reset();
        }
        let estimator =
            if value(ESTIMATOR) == 0.0 { Estimator::Learned } else { Estimator::Tracker };
        let settings = Settings::default()
            .with_estimator(estimator)
            .with_voices(Voices::ALL[value(VOICES) as usize])
            .with_mu(value(MU))
            .and_then(|it| it.with_floor_db(-value(REDUCTION)))
            .and_then(|it| it.with_gate(Gate::Db(-value(GATE))));
        let chain = &mut self.chains[self.active];
        // Every control's range is within what the library takes.
        if let Ok(settings) = settings {
            chain.denoisers_mut().for_each(|denoiser| denoiser.adjust(&settings));
        }
        chain.set_bypassed(value(BYPASS) != 0.0);
    }
}
