//! Echo cancellation: what is linear is subtracted, and the rest is handed to the projector as noise.
//!
//! `reference` keeps the loudspeaker's spectra, `delay` finds the echo among them, `kalman` learns
//! its path, `subtraction` runs those for one microphone, and `residual` judges what is left.
//! Paths are learned every 10 ms, but applied at every hop of 5 ms, so no latency is added.

mod delay;
mod fft;
mod kalman;
mod reference;
mod residual;
mod subtraction;

use crate::denoiser::timing::Timing;
use crate::simd::vectorised;
use crate::stage::{Block, EchoMask, Stage};
use fft::Fft;
use reference::Reference;
use residual::Residual;
use subtraction::Subtraction;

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
        }
    }

    pub fn removed_db(&self) -> Option<f32> {
        let (subtraction, residual) = self.microphones.iter().find(|it| it.0.has_echo())?;
        Some(subtraction.removed_db() + residual.removed_db())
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
            masks.include(residual.judge(hop, subtraction.echo(), subtraction.uncertainty()));
            if !self.bypassed {
                let own = samples[channel..].iter_mut().step_by(channels);
                own.zip(&*hop).for_each(|(slot, sample)| *slot = *sample);
            }
        }
        (*mask, *half) = (masks, *half ^ 1);
    }
}

impl Stage for EchoCanceller {
    fn process(&mut self, block: &mut Block) {
        let (len, played_len) =
            (self.hop.len() * self.microphones.len(), self.hop.len() * self.reference_channels);
        let mut played = block.reference.chunks_exact(played_len);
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
        self.half = 0;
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
