//! The real program on private sound servers and in a real terminal.
//!
//! These check what is heard and shown. How soon is for `scripts/compare` to measure.
#![cfg(target_os = "linux")]

mod devices;
#[path = "../support/folder.rs"]
mod folder;
mod rig;
mod screen;
#[path = "../support/sound.rs"]
mod sound;
mod virtual_mic;
