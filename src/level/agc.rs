//! The gain that brings speech to one level. Its clock stops in pauses, so they never pump.

use std::ops::RangeInclusive;

/// The mean power of speech that is aimed for, which leaves room for its peaks.
pub const TARGET_DB: f32 = -23.0;
const GAIN_DB: RangeInclusive<f32> = -20.0..=30.0;
/// Only a block that is this surely a voice teaches anything.
pub const VOICE: f32 = 0.7;
/// The power is a mean over this much speech: a few syllables.
const SPAN_SECONDS: f32 = 0.1;
const SPANS: usize = 10;
/// Within this of the gain that is wanted, a speaker's own emphasis is left alone.
const NEAR_DB: f32 = 3.0;
/// How long it takes to close a gap that is near, and what there is beyond that.
const SLOW_SECONDS: f32 = 1.5;
const FAST_SECONDS: f32 = 0.3;

/// The gain that brings speech of this mean power to the target.
fn gain_db(power: f32) -> f32 {
    (TARGET_DB - 10.0 * power.log10()).clamp(*GAIN_DB.start(), *GAIN_DB.end())
}

#[derive(Clone, Copy, Default)]
pub struct Agc {
    /// Energy and length in seconds, newest first.
    spans: [(f32, f32); SPANS],
    gain_db: f32,
}

impl Agc {
    /// Returns the gain in dB for this block, which is `seconds` long.
    pub fn follow(&mut self, samples: &[f32], voice_probability: f32, seconds: f32) -> f32 {
        if voice_probability < VOICE {
            return self.gain_db;
        }
        if self.spans[0].1 >= SPAN_SECONDS {
            self.spans.rotate_right(1);
            self.spans[0] = (0.0, 0.0);
        }
        let power = samples.iter().map(|x| x * x).sum::<f32>() / samples.len() as f32;
        self.spans[0] = (self.spans[0].0 + power * seconds, self.spans[0].1 + seconds);
        let (energy, heard) =
            self.spans.iter().fold((0.0, 0.0), |all, it| (all.0 + it.0, all.1 + it.1));
        // The soft start of a first word says nothing of the speaker's level.
        if heard > 2.0 * SPAN_SECONDS {
            let wanted = gain_db(energy / heard);
            let near = (wanted - self.gain_db).clamp(-NEAR_DB, NEAR_DB);
            self.gain_db +=
                seconds * (near / SLOW_SECONDS + (wanted - self.gain_db - near) / FAST_SECONDS);
        }
        self.gain_db
    }
}
