//! What a test of the microphone is doing, and what it has found.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Speech under this, in dBFS, is too quiet for a call.
const QUIET_DB: f32 = -42.0;
/// Fewer samples than this at full scale are no clipping.
const LEAST_CLIPPED: u64 = 3;
/// How long a test records.
pub const TEST_SECONDS: f64 = 5.0;

/// Each with the name of its device.
#[derive(Clone, Deserialize, PartialEq, Serialize)]
pub enum Step {
    Recording(String),
    PlayingBefore(String),
    PlayingAfter,
}

impl fmt::Display for Step {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Recording(name) => {
                write!(
                    text,
                    "Recording {name} for five seconds. Say something, with a pause in it."
                )
            }
            Self::PlayingBefore(name) => write!(
                text,
                "Playing it as it was, on {name}. Keep quiet, so that any echo can be measured."
            ),
            Self::PlayingAfter => write!(text, "Playing it cleaned."),
        }
    }
}

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
pub enum Echo {
    /// The most that cancellation removed, in dB.
    Removed(f64),
    None,
    NoSpeaker,
    NoMicrophone,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
pub struct Findings {
    /// The level of the cleaned speech in dBFS, if there was any.
    pub speech_db: Option<f32>,
    pub clipped_samples: u64,
    /// Between words, if there was any noise there.
    pub noise_removed_db: Option<f32>,
    pub echo: Echo,
}

impl Findings {
    pub fn is_too_quiet(&self) -> bool {
        self.speech_db.is_some_and(|db| db < QUIET_DB)
    }

    pub fn clips(&self) -> bool {
        self.clipped_samples >= LEAST_CLIPPED
    }

    /// Each subject, and what there is to say of it.
    pub fn in_words(&self) -> [(&'static str, String); 4] {
        let level = match self.speech_db {
            None => "no speech was heard; if you spoke, it is too quiet, or this is the wrong microphone".into(),
            Some(db) if self.is_too_quiet() => format!("too quiet: speech at {db:.0} dBFS; turn the microphone up, come closer, or use --agc on"),
            Some(db) => format!("good: speech at {db:.0} dBFS"),
        };
        let clipping = match self.clipped_samples {
            ..LEAST_CLIPPED => "none".into(),
            count => format!("{count} samples at full scale; turn the microphone down"),
        };
        let noise = match self.noise_removed_db {
            Some(db) => format!("{db:.0} dB between words"),
            None => "not measured, since there was no noise between words".into(),
        };
        let echo = match self.echo {
            Echo::Removed(db) => format!(
                "the microphone hears the speaker; echo cancellation, which --virtual-mic has, removes up to {db:.0} dB"
            ),
            Echo::None => "none: the microphone does not hear the speaker".into(),
            Echo::NoSpeaker => "not tested, since there is no speaker".into(),
            Echo::NoMicrophone => "not tested, since the demo has no microphone".into(),
        };
        [("level", level), ("clipping", clipping), ("noise removed", noise), ("echo", echo)]
    }
}
