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
mod routing;
mod screen;
mod servers;
mod settings;
mod subscribers;
mod virtual_mic;
mod virtual_speaker;

use tdc_testkit::rig::Rig;

/// `part` of the status has these values.
#[track_caller]
fn assert_has(rig: &Rig, part: &str, settings: &[(&str, serde_json::Value)]) {
    let status = rig.status();
    settings
        .iter()
        .for_each(|(key, value)| assert_eq!(status[part][key], *value, "{key}: {status}"));
}
