//! Echo cancellation: what is linear is subtracted, and the rest is handed to the projector as noise.
//!
//! `reference` keeps the loudspeaker's spectra, `delay` finds the echo among them, `kalman` learns
//! its path, `pair` runs two such filters, `presence` knows whether they have an echo, and
//! `subtraction` joins those for one microphone. `residual` and `talk` judge what is left.
//! Paths are learned every 10 ms, but applied at every hop of 5 ms, so no latency is added.

mod delay;
mod fft;
mod kalman;
mod meter;
mod pair;
mod presence;
mod reference;
mod residual;
mod subtraction;
mod talk;

use std::time::Duration;

use crate::denoiser::tame;
use crate::denoiser::timing::Timing;
use crate::simd::vectorised;
use crate::stage::{Block, EchoMask, Stage};
use fft::Fft;
use meter::Meter;
use reference::Reference;
use residual::Residual;
use subtraction::Subtraction;

const PARTITION: Duration = Duration::from_millis(10);

pub(crate) struct EchoCanceller {
    fft: Fft,
    reference: Reference,
    microphones: Vec<(Subtraction, Residual)>,
    reference_channels: usize,
    /// One channel of a hop.
    hop: Vec<f32>,
    /// Which half of a partition is next.
    half: usize,
    bypassed: bool,
    meter: Meter,
    /// The energy of the last block as it came in, if there is an echo.
    heard: f32,
}

impl EchoCanceller {
    pub fn new(timing: Timing, channels: usize, reference_channels: usize) -> Self {
        let fft = Fft::new(2 * timing.hop_len);
        let reference = Reference::new(&fft, timing.rate, reference_channels);
        let microphone = |_| (Subtraction::new(&fft, &reference), Residual::new(timing));
        Self {
            microphones: (0..channels).map(microphone).collect(),
            fft,
            reference,
            reference_channels,
            hop: vec![0.0; timing.hop_len],
            half: 0,
            bypassed: false,
            meter: Meter::default(),
            heard: 0.0,
        }
    }

    pub fn delay(&self) -> Option<Duration> {
        let partitions = self.microphones.iter().find_map(|it| it.0.delay())?;
        Some(PARTITION * partitions as u32)
    }

    pub fn expect(&mut self, delay: Duration) {
        let partitions = delay.div_duration_f32(PARTITION).round() as usize;
        self.microphones.iter_mut().for_each(|it| it.0.expect(partitions));
    }

    /// Until the far side has talked alone, only what subtraction removes is known.
    pub fn removed_db(&self) -> Option<f32> {
        let (subtraction, _) = self.microphones.iter().find(|it| it.0.delay().is_some())?;
        Some(self.meter.db.unwrap_or_else(|| subtraction.removed_db()))
    }

    /// Takes what the denoiser made of the last block.
    pub fn measure(&mut self, cleaned: &[f32]) {
        let mut echoed = self.microphones.iter().filter(|it| it.0.delay().is_some()).peekable();
        if echoed.peek().is_none() {
            self.meter = Meter::default();
        } else if echoed.all(|it| it.1.is_far_alone()) {
            let hops = cleaned.len() / (self.hop.len() * self.microphones.len());
            self.meter.add(self.heard, energy(cleaned), hops);
        }
    }

    #[inline(always)]
    fn cancel(&mut self, samples: &mut [f32], played: &[f32], mask: &mut EchoMask) {
        let Self { fft, reference, microphones, hop, half, .. } = self;
        reference.push(fft, played, *half);
        let channels = microphones.len();
        let mut masks = EchoMask::default();
        for (channel, (subtraction, residual)) in microphones.iter_mut().enumerate() {
            let own = samples[channel..].iter().step_by(channels);
            hop.iter_mut().zip(own).for_each(|(slot, sample)| *slot = *sample);
            if !subtraction.process(fft, reference, hop, *half) {
                residual.rest();
                continue;
            }
            masks.include(residual.judge(hop, subtraction));
            if !self.bypassed {
                let own = samples[channel..].iter_mut().step_by(channels);
                own.zip(&*hop).for_each(|(slot, sample)| *slot = *sample);
            }
        }
        (*mask, *half) = (masks, *half ^ 1);
    }
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|x| tame(*x).powi(2)).sum()
}

impl Stage for EchoCanceller {
    fn process(&mut self, block: &mut Block) {
        let (len, played_len) =
            (self.hop.len() * self.microphones.len(), self.hop.len() * self.reference_channels);
        let mut played = block.reference.chunks_exact(played_len);
        self.heard = self.delay().map_or(0.0, |_| energy(block.samples));
        vectorised(
            #[inline(always)]
            || {
                for hop in block.samples.chunks_exact_mut(len) {
                    self.cancel(hop, played.next().unwrap_or_default(), block.echo_mask);
                }
            },
        );
    }

    fn latency(&self) -> usize {
        0
    }

    fn reset(&mut self) {
        (self.half, self.meter) = (0, Meter::default());
        self.reference.reset();
        for (subtraction, residual) in &mut self.microphones {
            subtraction.reset();
            residual.reset();
        }
    }

    fn set_bypassed(&mut self, bypassed: bool) {
        self.bypassed = bypassed;
    }
}
