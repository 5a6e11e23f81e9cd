//! The network: its features, stages and heads, named as in `training/`.
//!
//! `coarse` gives a mask for every hop. `fine` refines that mask for the presets that can wait.

mod coarse;
mod fine;
mod places;
#[cfg(test)]
mod tests;
mod weights;

pub use coarse::CoarseNetwork;
pub use fine::FineNetwork;
pub use weights::Model;
