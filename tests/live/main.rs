//! The real program on private sound servers and in a real terminal.
//!
//! These check what is heard and shown. How soon is for `scripts/compare` to measure.
#![cfg(target_os = "linux")]

mod clients;
mod devices;
#[path = "../support/folder.rs"]
mod folder;
mod following;
mod remote;
#[path = "../support/rig.rs"]
mod rig;
mod screen;
mod servers;
#[path = "../support/sound.rs"]
mod sound;
mod virtual_mic;
