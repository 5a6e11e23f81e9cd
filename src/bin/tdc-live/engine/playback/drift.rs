//! Holds playback's level steady while two clocks drift apart.

use crate::engine::shared::timing::STALL;

/// The level is judged by its lowest point in a span, and by the median of several spans.
const SPAN: f64 = 0.1;
const SPANS: usize = 5;
/// A critically damped loop of 10 s: a drift of 300 ppm moves the delay by under 3 ms.
const PROPORTIONAL: f64 = 0.2;
const INTEGRAL: f64 = PROPORTIONAL * PROPORTIONAL / 4.0;
/// Within this of the target the loop is ten times slower, so that jitter does not waver the pitch.
const CALM: f64 = 0.0015;
const CALM_PACE: f64 = 0.1;
/// 3.5 cents of pitch, which nobody hears.
const MOST_TRIM: f64 = 0.002;
/// A surplus beyond this is skipped at once, and not worked off.
const TOO_MUCH: f64 = 0.010;

pub enum Advice {
    Trim(f64),
    /// Seconds to drop.
    Skip(f64),
}

#[derive(Default)]
pub struct DriftControl {
    /// The lowest surplus in the span under way, and when that began.
    current: Option<(f64, f64)>,
    lows: [f64; SPANS],
    drift: f64,
}

impl DriftControl {
    /// After a jump in level. What is known of the drift still holds.
    pub fn restart(&mut self) {
        (self.current, self.lows) = (None, [0.0; SPANS]);
    }

    /// `surplus` is the seconds of audio in hand beyond those wanted.
    pub fn observe(&mut self, now: f64, surplus: f64) -> Option<Advice> {
        let (low, since) = self.current.get_or_insert((surplus, now));
        *low = low.min(surplus);
        let (low, elapsed) = (*low, now - *since);
        if elapsed < SPAN {
            return None;
        }
        self.current = Some((f64::INFINITY, now));
        self.lows.rotate_right(1);
        self.lows[0] = low;

        let lasting = self.lows[..3].iter().copied().fold(f64::INFINITY, f64::min);
        if lasting > TOO_MUCH {
            self.restart();
            return Some(Advice::Skip(lasting));
        }
        let mut sorted = self.lows;
        sorted.sort_unstable_by(f64::total_cmp);
        let error = sorted[SPANS / 2];
        let near = error.clamp(-CALM, CALM);
        let wanted = self.drift - PROPORTIONAL * (error - near + CALM_PACE * near);
        if wanted.abs() < MOST_TRIM {
            self.drift -= INTEGRAL * (error - near + CALM_PACE.powi(2) * near) * elapsed.min(STALL);
        }
        Some(Advice::Trim(wanted.clamp(-MOST_TRIM, MOST_TRIM)))
    }
}
