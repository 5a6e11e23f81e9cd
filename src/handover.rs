//! A change from one chain to another without a gap, as for another quality.

use crate::chain::Chain;

/// In seconds. A new chain is heard once it knows the noise, and there is a pause to hide the jump in.
const WARMING: f64 = 0.5;
const LONGEST_TALK: f64 = 1.5;
/// It also has to find an echo that the old one has, which it can only while the far side talks.
const LONGEST_ECHO_SEARCH: f64 = 10.0;
const FADE: f64 = 0.03;

/// Times a change from one [`Chain`] to another of the same layout, and fades between them.
///
/// Run both on the same input, and [`mix`](Self::mix) their outputs until it [is over](Self::is_over).
/// The new one runs unheard for half a second, and comes in at the next pause, or after a second and
/// a half. The sound then jumps by the difference in latency. Nothing here allocates.
#[derive(Clone, Copy, Debug)]
pub struct Handover {
    rate: f64,
    channels: usize,
    /// The frames for which the new chain has run.
    warmed: usize,
    /// The frames of the fade before the latest piece, and with it.
    faded: [usize; 2],
}

impl Handover {
    /// Gives `new` what `old` has [learned](Chain::learn_from).
    pub fn begin(old: &Chain, new: &mut Chain) -> Self {
        new.learn_from(old);
        let layout = old.layout();
        Self { rate: layout.rate.into(), channels: layout.channels, warmed: 0, faded: [0; 2] }
    }

    /// Says that both chains have processed another piece, of so many frames.
    pub fn advance(&mut self, old: &Chain, new: &Chain, frames: usize) {
        self.warmed += frames;
        let seconds = self.warmed as f64 / self.rate;
        let is_pause = old.voice_probability().max(new.voice_probability()) < 0.5;
        let lacks_echo = old.echo_removed_db().is_some() && new.echo_removed_db().is_none();
        let is_ready = seconds > if is_pause { WARMING } else { LONGEST_TALK }
            && (!lacks_echo || seconds > LONGEST_ECHO_SEARCH);
        if is_ready || self.is_fading() {
            self.faded = [self.faded[1], self.faded[1] + frames];
        }
    }

    /// Fades the old chain's output for that piece towards the new one's.
    pub fn mix(&self, old: &mut [f32], new: &[f32]) {
        if self.is_fading() {
            for (index, (old, new)) in old.iter_mut().zip(new).enumerate() {
                *old += self.share(self.faded[0] + index / self.channels) * (new - *old);
            }
        }
    }

    /// Whether the new chain can be heard yet. Until then it may be dropped or replaced.
    pub fn is_fading(&self) -> bool {
        self.faded[1] > 0
    }

    /// Whether only the new chain is heard from now on.
    pub fn is_over(&self) -> bool {
        self.share(self.faded[1]) == 1.0
    }

    fn share(&self, frames: usize) -> f32 {
        (frames as f32 / (FADE * self.rate) as f32).min(1.0)
    }
}
