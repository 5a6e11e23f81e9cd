//! The library's chain, for a host that keeps its channels apart.

use std::ops::Range;

use tdc_live::{Chain, Estimator, Gate, Handover, Layout, Quality, Settings, Voices};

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
    /// The chain that is to take over.
    next: Option<(usize, Handover)>,
    /// Until a stream has begun, another quality takes over at once.
    has_begun: bool,
    channels: usize,
}

impl Effect {
    /// `None` at a rate that the library does not take.
    pub fn new(rate: u32, channels: usize, qualities: Range<usize>) -> Option<Self> {
        let chain = |quality: &Quality| {
            Chain::new(&Settings::default().with_quality(*quality), Layout::new(rate, channels))
                .ok()
        };
        let chains = QUALITIES[qualities.clone()].iter().map(chain).collect::<Option<_>>()?;
        Some(Self { chains, qualities, active: 0, next: None, has_begun: false, channels })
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
        (self.next, self.has_begun) = (None, false);
    }

    pub fn process(&mut self, values: Values, buffers: &mut impl Buffers, frames: Range<usize>) {
        self.steer(values);
        let mut piece = [0.0; PIECE_LEN];
        let (channels, most) = (self.channels, PIECE_LEN / self.channels);
        for start in frames.clone().step_by(most) {
            let piece = &mut piece[..most.min(frames.end - start) * channels];
            for (frame, samples) in (start..).zip(piece.chunks_mut(channels)) {
                samples
                    .iter_mut()
                    .enumerate()
                    .for_each(|(channel, it)| *it = buffers.get(channel, frame));
            }
            self.clean(piece);
            for (frame, samples) in (start..).zip(piece.chunks(channels)) {
                samples
                    .iter()
                    .enumerate()
                    .for_each(|(channel, it)| buffers.set(channel, frame, *it));
            }
        }
    }

    fn clean(&mut self, piece: &mut [f32]) {
        self.has_begun = true;
        let Some((next, handover)) = &mut self.next else {
            return self.chains[self.active].process(piece);
        };
        let other = &mut [0.0; PIECE_LEN][..piece.len()];
        other.copy_from_slice(piece);
        self.chains[self.active].process(piece);
        self.chains[*next].process(other);
        handover.advance(
            &self.chains[self.active],
            &self.chains[*next],
            piece.len() / self.channels,
        );
        handover.mix(piece, other);
        if handover.is_over() {
            (self.active, self.next) = (*next, None);
        }
    }

    /// A fade that has begun is finished first.
    fn change_to(&mut self, wanted: usize) {
        if self.next.is_some_and(|(next, handover)| next == wanted || handover.is_fading()) {
            return;
        }
        self.next = None;
        if let Ok([old, new]) = self.chains.get_disjoint_mut([self.active, wanted]) {
            new.reset();
            match self.has_begun {
                true => self.next = Some((wanted, Handover::begin(old, new))),
                false => self.active = wanted,
            }
        }
    }

    fn steer(&mut self, values: Values) {
        let value = |index: usize| CONTROLS[index].tamed(values[index]);
        let quality = value(QUALITY) as usize;
        if self.qualities.contains(&quality) {
            self.change_to(quality - self.qualities.start);
        }
        let estimator =
            if value(ESTIMATOR) == 0.0 { Estimator::Learned } else { Estimator::Tracker };
        let settings = Settings::default()
            .with_estimator(estimator)
            .with_voices(Voices::ALL[value(VOICES) as usize])
            .with_mu(value(MU))
            .and_then(|it| it.with_floor_db(-value(REDUCTION)))
            .and_then(|it| it.with_gate(Gate::Db(-value(GATE))));
        for index in [self.active].into_iter().chain(self.next.map(|it| it.0)) {
            let chain = &mut self.chains[index];
            // Every control's range is within what the library takes.
            if let Ok(settings) = &settings {
                chain.denoisers_mut().for_each(|denoiser| denoiser.adjust(settings));
            }
            chain.set_bypassed(value(BYPASS) != 0.0);
        }
    }
}
