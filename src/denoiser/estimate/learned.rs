//! The share of each band that is speech, as a small recurrent network judges it.
//!
//! Each block goes `layout` → `hearing` → `network` → `layout`. `training/` holds the same steps in
//! Python, and makes the weights.

mod curves;
mod hearing;
mod layout;
mod matrix;
mod network;
#[cfg(test)]
mod tests;
mod weights;

pub use layout::Layout;

use super::noise::NoiseTracker;
use hearing::Hearing;
use layout::SHARES;
use network::Network;
use weights::Weights;

/// The network and its inputs, for one channel.
pub struct Listener {
    hearing: Hearing,
    network: Network,
    shares: [f32; SHARES],
}

impl Listener {
    pub fn new() -> Self {
        Self::with(Weights::built_in())
    }

    fn with(weights: &'static Weights) -> Self {
        Self { hearing: Hearing::new(), network: Network::new(weights), shares: [0.0; SHARES] }
    }

    pub fn noise(&mut self) -> &mut NoiseTracker {
        &mut self.hearing.noise
    }

    /// Forgets the sound that came before a time in which it was not listening.
    pub fn wake(&mut self) {
        self.hearing.restart();
        self.network.restart();
        self.shares = [0.0; SHARES];
    }

    /// Takes one block's power spectrum. Digital silence changes nothing, so a mute leaves no mark.
    #[inline(always)]
    pub fn hear(&mut self, layout: &Layout, bins: &[f32], learns_noise: bool) -> &[f32; SHARES] {
        if let Some(features) = self.hearing.features(&layout.pool(bins), learns_noise) {
            self.shares = self.network.shares(layout, &features);
        }
        &self.shares
    }
}
