//! Level control: a fixed gain, automatic gain control (AGC), and a limiter after both.

mod agc;
mod bleed;
mod limiter;
mod look_ahead;
mod speakers;

use std::ops::RangeInclusive;

use crate::denoiser::timing::Timing;
use crate::error::{Error, within};
use crate::stage::{Block, Stage};
use agc::Agc;
use limiter::Limiter;
pub(crate) use look_ahead::LookAheadAgc;

const GAIN_DB: RangeInclusive<f64> = -40.0..=40.0;
/// A change of the settings is followed at this many dB a second.
const GLIDE_DB: f32 = 400.0;

/// How loud a [`Chain`](crate::Chain) makes the voice. By default it leaves the level alone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Level {
    gain_db: f64,
    agc: bool,
}

impl Level {
    /// Sets a fixed gain, −40 to 40 dB. With the AGC it moves the level that is aimed for.
    pub fn with_gain_db(self, gain_db: f64) -> Result<Self, Error> {
        Ok(Self { gain_db: within("gain", gain_db, GAIN_DB)?, ..self })
    }

    /// Sets whether speech is brought to −23 dBFS.
    pub fn with_agc(self, agc: bool) -> Self {
        Self { agc, ..self }
    }

    /// The fixed gain in dB.
    pub fn gain_db(&self) -> f64 {
        self.gain_db
    }

    /// Whether the AGC is on.
    pub fn agc(&self) -> bool {
        self.agc
    }
}

pub(crate) struct LevelControl {
    pub wanted: Level,
    bypassed: bool,
    pub agc: Agc,
    limiter: Limiter,
    /// At the end of the last block. `None` before the first.
    gain_db: Option<f32>,
    channels: usize,
    block_seconds: f32,
}

impl LevelControl {
    pub fn new(timing: Timing, channels: usize) -> Self {
        Self {
            wanted: Level::default(),
            bypassed: false,
            agc: Agc::default(),
            limiter: Limiter::new(timing.rate, timing.block_len),
            gain_db: None,
            channels,
            block_seconds: timing.block_seconds(),
        }
    }
}

impl Stage for LevelControl {
    fn process(&mut self, block: &mut Block) {
        let Level { gain_db, agc } = if self.bypassed { Level::default() } else { self.wanted };
        let mut wanted_db = gain_db as f32;
        if agc {
            wanted_db +=
                self.agc.follow(block.samples, block.voice_probability, self.block_seconds);
        }
        let (from_db, step) = (self.gain_db.unwrap_or(wanted_db), GLIDE_DB * self.block_seconds);
        let to_db = *self.gain_db.insert(wanted_db.clamp(from_db - step, from_db + step));
        if !agc && from_db == 0.0 && to_db == 0.0 {
            return;
        }
        self.limiter.amplify(block.samples, self.channels, [from_db, to_db]);
    }

    fn latency(&self) -> usize {
        0
    }

    fn reset(&mut self) {
        (self.agc, self.gain_db) = (Agc::default(), None);
        self.limiter.reset();
    }

    fn set_bypassed(&mut self, bypassed: bool) {
        self.bypassed = bypassed;
    }
}
