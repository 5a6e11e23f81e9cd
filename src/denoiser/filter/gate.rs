//! The noise gate: a ceiling on the filter's gain, which comes down in pauses as far as the noise needs.

use super::floor::{Limits, amplitude};
use crate::denoiser::estimate::Estimate;
use crate::denoiser::settings::{Gate, Settings};

/// By default, the fainter a noise is the less it is turned down. It is left this far under the
/// voice, but falls at least the second.
const LEFT_DB: f32 = 60.0;
const LEAST_FALL_DB: f32 = 14.0;
/// So the default gate stays open on noise that is this far under the voice, which spares breaths
/// and word endings. On noise as near as the second it closes fully.
const QUIET_DB: f32 = 30.0;
const LOUD_DB: f32 = 20.0;
/// From the first of these voice probabilities to the second, the gate opens for that block alone.
const DOUBT: f32 = 0.3;
const SURE: f32 = 0.45;
/// A voice must last this long to hold it open, so that a click that looked like one does not.
const ONSET_SECONDS: f32 = 0.04;
/// Long enough for a word's ending, and for a breath within a sentence.
const HOLD_SECONDS: f32 = 0.6;
const RELEASE_SECONDS: f32 = 0.25;
/// The voice's level follows this much speech, in dB so that one bang is soon forgotten. It rises
/// faster than it falls, which brings it near the mean power.
const VOICE_SECONDS: f32 = 4.0;
const RISE: f32 = 8.0;
/// The noise's level rises at once, and falls fast enough to reach the room's between two words.
const NOISE_DB_PER_SECOND: f32 = 400.0;

/// It starts closed.
#[derive(Default)]
pub struct NoiseGate {
    onset_seconds: f32,
    /// Until it is fully closed.
    seconds_left: f32,
    voice_db: f32,
    /// How much speech that level is of.
    voice_seconds: f32,
    noise_db: f32,
}

impl NoiseGate {
    /// Follows one block.
    pub fn follow(&mut self, estimate: &Estimate, settings: &Settings, seconds: f32) -> Limits {
        let closed = self.close(estimate.voice_probability, seconds);
        let snr_db = self.measure(estimate, seconds);
        let need = ((QUIET_DB - snr_db) / (QUIET_DB - LOUD_DB)).clamp(0.0, 1.0);
        let share = if settings.gate() == Gate::Auto { closed * need } else { closed };
        Limits {
            enough: amplitude((snr_db - LEFT_DB).min(-LEAST_FALL_DB)),
            ceiling: settings.gate_db().map_or(1.0, |db| amplitude(share * db as f32)),
        }
    }

    /// Returns how far it is closed, from 0 to 1.
    fn close(&mut self, voice_probability: f32, seconds: f32) -> f32 {
        let step = if voice_probability > SURE { seconds } else { -seconds };
        self.onset_seconds = (self.onset_seconds + step).clamp(0.0, ONSET_SECONDS);
        self.seconds_left = if self.onset_seconds >= ONSET_SECONDS {
            HOLD_SECONDS + RELEASE_SECONDS
        } else {
            (self.seconds_left - seconds).max(0.0)
        };
        let openness = (voice_probability - DOUBT) / (SURE - DOUBT);
        1.0 - openness.max(self.seconds_left / RELEASE_SECONDS).clamp(0.0, 1.0)
    }

    /// Returns the voice's level over the noise's. Before any voice, and with an echo, no noise is faint.
    fn measure(&mut self, estimate: &Estimate, seconds: f32) -> f32 {
        let db = |power: f32| 10.0 * power.max(f32::MIN_POSITIVE).log10();
        if self.onset_seconds >= ONSET_SECONDS {
            self.voice_seconds = VOICE_SECONDS.min(self.voice_seconds + seconds);
            let change = db(estimate.total_speech()) - self.voice_db;
            self.voice_db += change
                * (seconds / self.voice_seconds * if change > 0.0 { RISE } else { 1.0 }).min(1.0);
        }
        let fallen = self.noise_db - NOISE_DB_PER_SECOND * seconds;
        self.noise_db = db(estimate.total_noise()).max(fallen);
        let is_known = self.voice_seconds > 0.0 && !estimate.has_echo;
        if is_known { self.voice_db - self.noise_db } else { f32::NEG_INFINITY }
    }
}
