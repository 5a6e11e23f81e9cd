//! Spare sound that playback keeps beyond its buffer, so that a busy machine causes no gap.
//!
//! It grows on near misses, before any gap. No stream is touched, and it changes only in a pause.

use crate::engine::shared::timing::STALL;

/// A near miss uses up this share of what is in hand.
const THIN: f64 = 0.6;
/// A machine is busy after so many near misses in so many seconds. From then on one is enough.
const MISSES: usize = 3;
const WITHIN: f64 = 10.0;
/// It then keeps this many times the worst shortfall in hand, since the rare ones are far longer.
const CAUTION: f64 = 5.0;
const LARGEST: f64 = 0.08;
/// The calm after which it shrinks, and that after which a reserve from an earlier run goes.
const CALM: f64 = 600.0;
const TRIAL: f64 = 15.0;

pub struct Reserve {
    pub seconds: f64,
    wanted: f64,
    /// When the latest near misses were, the newest first.
    misses: [f64; MISSES],
    /// The seconds of calm that it still waits for, and the worst shortfall in those so far.
    calm_left: f64,
    worst: f64,
}

impl Reserve {
    pub fn new(remembered: f64) -> Self {
        let (seconds, misses) = (remembered.clamp(0.0, LARGEST), [f64::NEG_INFINITY; MISSES]);
        Self { seconds, wanted: seconds, misses, calm_left: TRIAL, worst: 0.0 }
    }

    /// For each `tick` of steady playing, in which playback fell so far short of its `margin` and reserve.
    pub fn observe(&mut self, now: f64, tick: f64, shortfall: f64, margin: f64) {
        if shortfall > STALL {
            return;
        }
        (self.worst, self.calm_left) = (self.worst.max(shortfall), self.calm_left - tick);
        if shortfall > THIN * (margin + self.wanted) {
            self.misses.rotate_right(1);
            self.misses[0] = now;
            if self.wanted > 0.0 || now - self.misses[MISSES - 1] < WITHIN {
                self.wanted = (CAUTION * shortfall - margin).min(LARGEST);
                self.calm_left = CALM;
            }
        } else if self.calm_left <= 0.0 {
            let is_needed = self.worst > THIN * margin;
            self.wanted = self.wanted.min(if is_needed { CAUTION * self.worst } else { 0.0 });
            (self.calm_left, self.worst) = (CALM, 0.0);
        }
    }

    /// For a pause. Returns whether it has changed.
    pub fn settle(&mut self) -> bool {
        std::mem::replace(&mut self.seconds, self.wanted) != self.wanted
    }
}
