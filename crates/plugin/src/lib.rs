//! The denoiser as LADSPA, CLAP and VST3 plugins, mono and stereo, in one library.
//!
//! Projects store the ids, the order of the ports and the saved state, so those never change.

pub mod clap;
mod controls;
mod effect;
pub mod ladspa;
mod state;
pub mod vst3;
