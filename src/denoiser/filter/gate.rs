//! The noise gate: a ceiling on the filter's gain, which comes down in pauses.

use crate::denoiser::preset::GateTuning;

/// From the first of these voice probabilities to the second, the gate opens for that block alone.
const DOUBT: f32 = 0.08;
/// Only a voice this sure prolongs the hold, or the gate would close late.
const SURE: f32 = 0.4;
/// A voice must last this long to hold it open, so that a click that looked like one does not.
const ONSET_SECONDS: f32 = 0.04;
/// Long enough for a word's ending, and for a breath within a sentence.
const HOLD_SECONDS: f32 = 0.6;
const RELEASE_SECONDS: f32 = 0.25;
/// In loud noise the probability never falls to nothing. So doubt starts at a multiple of its mean
/// in pauses. A stream's start is left out of that mean, since the network is still unsure there.
const OVER_RESTING: f32 = 4.5;
/// However high doubt starts, the gate is open this far above it.
const LEAST_SPAN: f32 = 0.15;
const RESTING_SECONDS: f32 = 1.0;
const START_SECONDS: f32 = 1.5;
/// The mean begins at nothing. When the gate has first closed after a voice, it moves this much
/// faster for a while. Any sooner, it would learn from soft speech.
const CATCH_UP: f32 = 4.0;

/// It starts closed.
#[derive(Default)]
pub struct NoiseGate {
    onset_probability: f32,
    voice_seconds: f32,
    /// Until it is fully closed.
    seconds_left: f32,
    resting_probability: f32,
    has_been_held: bool,
    catch_up_seconds_left: f32,
    /// Up to the end of the start.
    age_seconds: f32,
}

impl NoiseGate {
    pub fn new(GateTuning { onset_probability, catch_up_seconds }: GateTuning) -> Self {
        Self { onset_probability, catch_up_seconds_left: catch_up_seconds, ..Self::default() }
    }

    /// Follows one block. Returns how far it is closed, from 0 to 1.
    pub fn follow(&mut self, voice_probability: f32, seconds: f32) -> f32 {
        let is_held = self.seconds_left > RELEASE_SECONDS;
        let threshold = if is_held { SURE } else { self.onset_probability };
        let step = if voice_probability > threshold { seconds } else { -seconds };
        self.voice_seconds = (self.voice_seconds + step).clamp(0.0, ONSET_SECONDS);
        self.seconds_left = if self.voice_seconds >= ONSET_SECONDS {
            HOLD_SECONDS + RELEASE_SECONDS
        } else if is_held && voice_probability > SURE {
            self.seconds_left
        } else {
            (self.seconds_left - seconds).max(0.0)
        };
        self.has_been_held |= is_held;
        if self.age_seconds < START_SECONDS {
            self.age_seconds += seconds;
        } else if !is_held && voice_probability < SURE {
            self.rest(voice_probability, seconds);
        }
        let doubt = (OVER_RESTING * self.resting_probability).clamp(DOUBT, SURE);
        let openness = (voice_probability - doubt) / (SURE - doubt).max(LEAST_SPAN);
        1.0 - openness.max(self.seconds_left / RELEASE_SECONDS).clamp(0.0, 1.0)
    }

    fn rest(&mut self, voice_probability: f32, seconds: f32) {
        let mut weight = seconds / RESTING_SECONDS;
        let is_after_voice = self.has_been_held && self.seconds_left == 0.0;
        if is_after_voice && self.catch_up_seconds_left > 0.0 {
            self.catch_up_seconds_left -= seconds;
            weight *= CATCH_UP;
        }
        // The trace keeps it from growing denormal in digital silence.
        self.resting_probability += (voice_probability + 1e-6 - self.resting_probability) * weight;
    }
}
