//! The estimators, each of which gives the spectra that C_S and C_N are made of.
//!
//! `tracker` takes the steady noise for all the noise. `coarse` and `fine` are the network's.

mod coarse;
mod delay;
mod echo;
mod fine;
mod interface;
mod places;
#[cfg(test)]
mod tests;
mod tracker;

pub use coarse::CoarseNetwork;
pub use echo::ResidualEcho;
pub use fine::FineNetwork;
pub use interface::{Estimate, NoiseChange, SpeechEstimator};
pub use tracker::Tracker;
