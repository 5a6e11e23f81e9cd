//! The network: its features, trunk and heads, named as in `training/`.
//!
//! `trunk` gives a mask for every hop, and `fine` refines it for the presets that can wait.
//! `nearest` tells the user's voice from others, and `music` music from talk and noise.

mod fine;
mod music;
mod nearest;
mod places;
#[cfg(test)]
mod tests;
mod trunk;
mod weights;

pub use fine::FineNetwork;
pub use music::{MusicHead, Verdict};
pub use nearest::NearestVoice;
pub use trunk::TrunkNetwork;
pub use weights::Model;
