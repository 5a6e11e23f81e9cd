//! The CLAP plugins behind VST3's interface, by `clap-wrapper`.
//!
//! It is a library apart, so that LADSPA and CLAP hosts need no C++ runtime.
#![cfg(feature = "sdk")]

pub use tdc_plugin::clap::clap_entry;

clap_wrapper::export_vst3!();
