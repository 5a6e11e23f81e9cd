//! The real program on private sound servers and in a real terminal.
//!
//! These check what is heard and shown. How soon is for `scripts/compare` to measure.
#![cfg(target_os = "linux")]

mod clients;
mod devices;
use tdc_testkit::folder;
mod following;
mod remote;
use tdc_testkit::rig;
mod screen;
mod servers;
use tdc_testkit::sound;
mod virtual_mic;
