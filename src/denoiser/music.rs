//! Lets a stream's music through: how much of the input is to be left as it is, block by block.

use super::model::{Model, MusicHead};
use super::timing::Timing;

/// Music begins where the head is this sure of it, and ends where it has been in this much doubt.
const SURE: f32 = 0.8;
const DOUBT: f32 = 0.3;
/// A doubt must last this long, or a third as long under a voice.
const ENDING_SECONDS: f32 = 0.75;
const FADE_SECONDS: f32 = 0.1;

pub struct MusicPass {
    head: MusicHead,
    hop_seconds: f32,
    block_seconds: f32,
    /// Until the music counts as over.
    seconds_left: f32,
    share: f32,
}

impl MusicPass {
    pub fn new(model: &'static Model, timing: Timing, channels: usize) -> Self {
        let head = MusicHead::new(model, timing.rate, channels);
        let (hop_seconds, block_seconds) =
            (head.hop_len() as f32 / timing.rate as f32, timing.block_seconds());
        Self { head, hop_seconds, block_seconds, seconds_left: 0.0, share: 0.0 }
    }

    pub fn reset(&mut self) {
        self.head.restart();
        (self.seconds_left, self.share) = (0.0, 0.0);
    }

    /// Takes the newest block. Returns the share of it that is spared, from 0 to 1.
    pub fn follow(&mut self, block: &[f32], is_wanted: bool) -> f32 {
        match self.head.hear(block) {
            Some(heard) if heard.music > SURE => self.seconds_left = ENDING_SECONDS,
            Some(heard) if heard.music < DOUBT => {
                let passed = self.hop_seconds * (1.0 + 2.0 * heard.voice);
                self.seconds_left = (self.seconds_left - passed).max(0.0);
            }
            _ => {}
        }
        let (wanted, step) =
            (f32::from(is_wanted && self.seconds_left > 0.0), self.block_seconds / FADE_SECONDS);
        self.share = wanted.clamp(self.share - step, self.share + step);
        self.share
    }
}
