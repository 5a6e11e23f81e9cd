//! Whether there is an echo, and whether the filters still have it.
//!
//! Times are in partitions of loud reference, so a far side that only listens changes nothing.

use super::delay::Delay;

/// After this long with no sign of an echo, the echo has gone.
const PATIENCE: u32 = 400;
/// An echo that was only expected must be seen within this.
const BENEFIT_OF_DOUBT: u32 = 50;
/// A filter can help with any one vowel by chance. One that helps for this many partitions has an
/// echo, and so has one that helps greatly for a quarter of that.
const PROVEN_AFTER: u32 = 30;
/// How long a lost echo is searched for.
const SEARCH: u32 = 50;
const SHARE_PACE: f32 = 0.15;

#[derive(Default)]
pub struct Presence {
    /// The filters start on a mere hint, but touch the sound only once the echo is proven.
    pub is_proven: bool,
    helped_for: u32,
    unseen_for: u32,
    lost_for: u32,
    /// Recent energies: of the microphone, of what the steady filter leaves, and of its echo.
    shares: [f32; 3],
}

impl Presence {
    /// For filters that have a new path.
    pub fn refresh(&mut self) {
        (self.unseen_for, self.lost_for, self.shares) = (0, 0, [0.0; 3]);
    }

    pub fn is_lost(&self) -> bool {
        self.lost_for > 0
    }

    /// Gives a lost echo that has been found again the time to be learned.
    pub fn prolong_loss(&mut self) {
        self.lost_for = SEARCH * u32::from(self.is_lost());
    }

    /// Takes those energies for a loud partition. Returns whether the echo has just been lost.
    ///
    /// After a jump, the filter adds an echo as loud as the microphone. A near voice never has it do so.
    pub fn weigh(&mut self, energies: [f32; 3], is_settled: bool) -> bool {
        let total = energies[0] + energies[2] + 1e-20;
        for (share, energy) in self.shares.iter_mut().zip(energies) {
            *share += SHARE_PACE * (energy / total - *share) + 1e-9;
        }
        let [heard, left, echo] = self.shares;
        self.lost_for = if left < 0.7 * heard { 0 } else { self.lost_for.saturating_sub(1) };
        let harms = left > 1.3 * heard && (0.5 * echo..3.0 * echo).contains(&heard);
        let is_news = harms && is_settled && self.is_proven && !self.is_lost();
        if is_news {
            self.lost_for = SEARCH;
        }
        is_news
    }

    /// Takes the `delay` that shows, whether the filters cover it, and the share of the microphone
    /// that they leave. Returns whether they are worth running on.
    pub fn follow(&mut self, delay: Option<Delay>, covers: bool, left: f32, is_loud: bool) -> bool {
        let evidence = if left < 0.2 { 4 } else { 1 };
        self.helped_for = if left < 0.5 { PROVEN_AFTER.min(self.helped_for + evidence) } else { 0 };
        // It takes less to keep an echo than to prove it, or a faint one would go in long double talk.
        let shows =
            |it: Delay| it.is_sure || it.is_real || (self.is_proven && covers && it.is_steady);
        if self.helped_for == PROVEN_AFTER || delay.is_some_and(shows) {
            (self.is_proven, self.unseen_for) = (true, 0);
        } else if !self.is_proven && delay.is_some_and(|it| it.is_expected) {
            (self.is_proven, self.unseen_for) = (true, PATIENCE - BENEFIT_OF_DOUBT);
        } else {
            self.unseen_for += u32::from(is_loud);
        }
        let has_gone = self.unseen_for > PATIENCE;
        if has_gone {
            *self = Self::default();
        }
        !has_gone
    }
}
