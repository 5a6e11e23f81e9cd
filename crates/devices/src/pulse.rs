//! PulseAudio and PipeWire, over their common protocol.
//!
//! `docs/architecture.md` says why cpal's hosts for them are not used.

mod address;
mod connection;
mod defaults;
mod microphone;
mod modules;
mod play;
mod real_speaker;
mod record;
mod snapshot;
mod speaker;
mod streams;
mod virtual_mic;
mod virtual_speaker;
mod watcher;

use anyhow::Result;

pub use virtual_mic::virtual_microphone;
pub use virtual_speaker::{clear_dead_speaker, virtual_speaker};

use super::device::{Microphone, Speaker};
use super::entry::{Direction, Entry};
use super::native::Native;
use connection::Connection;
use microphone::ServedMicrophone;
use real_speaker::RealSpeaker;
use snapshot::{Node, Snapshot};
use speaker::ServedSpeaker;

pub fn can_add_microphone() -> bool {
    is_running()
}

pub fn is_running() -> bool {
    Connection::open().is_ok()
}

pub fn list(direction: Direction) -> Result<Vec<Entry>> {
    let now = Snapshot::take(&mut Connection::open()?)?;
    // When the server's default is ours, or a monitor, the real device behind it stands in.
    let (nodes, default) = match direction {
        Direction::Input => (&now.sources, defaults::microphone(&now)),
        Direction::Output => (&now.sinks, defaults::speaker(&now)),
    };
    let entry = |node: &Node| Entry {
        id: node.id.clone(),
        name: node.name.clone(),
        is_default: default.is_some_and(|default| default.id == node.id),
        is_virtual: node.is_ours(),
        monitor_of: node.twin.clone().filter(|_| direction == Direction::Input),
        served_rate: Some(node.spec.sample_rate),
    };
    Ok(nodes.iter().map(entry).collect())
}

/// With `follows`, it moves to whichever is the default, or to where the user moves it.
pub fn microphone(entry: Entry, follows: bool) -> Result<Microphone> {
    Ok(Box::new(ServedMicrophone::new(entry, follows)))
}

/// ALSA's default is one device, which leads to whichever card the system chooses.
pub fn follow_default(card: Native) -> Microphone {
    Box::new(card)
}

pub fn speaker(entry: Entry) -> Result<Speaker> {
    Ok(Box::new(ServedSpeaker::new(entry)))
}

/// Whichever real speaker is the default, from moment to moment.
pub fn default_speaker() -> Result<Speaker> {
    Ok(Box::new(RealSpeaker::new(None)?))
}

/// What the default speaker plays, as a reference for the echo in the microphone with this id.
pub fn loopback(microphone: &str) -> Result<Microphone> {
    Ok(Box::new(RealSpeaker::new(Some(microphone))?))
}
