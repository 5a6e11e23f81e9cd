//! Whether the last two steps were free of a voice, so that what they hold can be no held note.

use crate::denoiser::analysis::history::tame;
use crate::denoiser::estimate::{Estimate, PAUSE};
use crate::simd::Bounded;

/// The tones are measured after so many hops, in a frame twice as long.
pub const STEP_HOPS: usize = 4;
/// The voice's peak is forgotten by 35 dB a second.
const PEAK_DECAY: f32 = 0.85;
/// A lull is 8 dB under that peak, which is more than a singer's tremolo.
const LULL: f32 = 0.16;

#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    Voice,
    /// Between two syllables: the VAD holds on, but all is far softer than the voice just was.
    Lull,
    Pause,
}

#[derive(Default)]
pub struct Moments {
    pause_hops: usize,
    speech_peak: f32,
    /// The input's power in the last step and in this one.
    powers: [f32; 2],
}

impl Moments {
    pub fn hear(&mut self, estimate: &Estimate, hops: usize) {
        if estimate.voice_probability < PAUSE {
            self.pause_hops = self.pause_hops.saturating_add(hops);
        } else {
            (self.pause_hops, self.speech_peak) =
                (0, self.speech_peak.max(estimate.total_speech()));
        }
    }

    /// Takes one interleaved hop of so many frames.
    #[inline(always)]
    pub fn measure(&mut self, hop: &[f32], frames: usize) {
        // Every third sample tells the power well enough.
        let energy: f32 = hop.iter().step_by(3).map(|x| tame(*x).powi(2)).sum();
        self.powers[1] += 3.0 * energy / (frames * STEP_HOPS) as f32;
    }

    pub fn is_pause_for(&self, steps: usize) -> bool {
        self.pause_hops >= steps * STEP_HOPS
    }

    pub fn end_step(&mut self) -> Moment {
        let [before, last] = self.powers;
        self.powers = [last, 0.0];
        self.speech_peak = (PEAK_DECAY * self.speech_peak).at_least(1e-30);
        if self.is_pause_for(2) {
            Moment::Pause
        } else if before.midpoint(last) < LULL * self.speech_peak {
            Moment::Lull
        } else {
            Moment::Voice
        }
    }
}
