//! How much buffer to keep: more when gaps keep coming, less when it is plainly not needed.

use crate::engine::shared::timing::STALL;

/// Beyond this a conversation is spoilt anyway.
const LARGEST: f64 = 0.32;
/// Gaps within this time of the first are one event, as are those that a change of size causes.
const EPISODE: f64 = 0.7;
/// Two events within ten minutes mean that more will come.
const MEMORY: f64 = 600.0;
/// The quiet time before trying half the buffer: a busy machine's stalls come minutes apart.
/// Each time that the try proves wrong, the wait is this many times longer.
const CALM: f64 = MEMORY;
const WARINESS: f64 = 3.0;
const LONGEST_CALM: f64 = 3_600.0;

pub struct BufferSize {
    least: f64,
    /// In seconds.
    pub buffer: f64,
    calm_needed: f64,
    calm_since: f64,
    /// The worst lateness since `calm_since`.
    worst: f64,
    last_episode: f64,
    last_shrink: f64,
    excused_until: f64,
    /// Gaps are judged a moment late, once it is known whether a stall caused them.
    suspected_at: Option<f64>,
}

impl BufferSize {
    pub fn new(least: f64, remembered: f64) -> Self {
        let never = f64::NEG_INFINITY;
        Self {
            least,
            buffer: remembered.min(LARGEST).max(least),
            calm_needed: CALM,
            calm_since: 0.0,
            worst: 0.0,
            last_episode: never,
            last_shrink: never,
            excused_until: never,
            suspected_at: None,
        }
    }

    /// For gaps that no buffer would have prevented, such as those of an unplugged device.
    pub fn excuse(&mut self, now: f64) {
        (self.suspected_at, self.excused_until) = (None, now + EPISODE);
    }

    pub fn has_grown(&self) -> bool {
        self.buffer > self.least
    }

    pub fn is_excused(&self, now: f64) -> bool {
        now <= self.excused_until
    }

    /// Returns whether the buffer has changed.
    pub fn observe(&mut self, now: f64, had_gap: bool, lateness: f64) -> bool {
        let before = self.buffer;
        if lateness > STALL {
            self.excuse(now);
        } else if !self.is_excused(now) {
            self.worst = self.worst.max(lateness);
            self.suspected_at = self.suspected_at.or(had_gap.then_some(now));
        }

        if self.suspected_at.is_some_and(|at| now - at > STALL) {
            if now - self.last_shrink < MEMORY {
                (self.calm_needed, self.last_shrink) =
                    ((self.calm_needed * WARINESS).min(LONGEST_CALM), f64::NEG_INFINITY);
                self.last_episode = now;
            }
            if now - self.last_episode < MEMORY {
                self.buffer =
                    (2.0 * self.buffer).max(1.5 * self.worst).min(LARGEST).max(self.least);
            }
            (self.last_episode, self.calm_since, self.worst) = (now, now, 0.0);
            self.suspected_at = None;
        } else if self.suspected_at.is_none() && now - self.calm_since > self.calm_needed {
            let smaller = (self.buffer / 2.0).max(self.least);
            if smaller < self.buffer && self.worst < 0.75 * smaller {
                (self.buffer, self.last_shrink) = (smaller, now);
            }
            (self.calm_since, self.worst) = (now, 0.0);
        }
        if self.buffer != before {
            self.excuse(now);
        }
        self.buffer != before
    }
}
