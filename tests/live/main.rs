//! The real program on private sound servers and in a real terminal.
//!
//! These check what is heard and shown. How soon is for `scripts/compare` to measure.
#![cfg(target_os = "linux")]

mod calls;
mod cards;
mod clients;
mod devices;
mod following;
mod mute;
mod remembered;
mod remote;
mod screen;
mod servers;
mod virtual_mic;
mod virtual_speaker;
