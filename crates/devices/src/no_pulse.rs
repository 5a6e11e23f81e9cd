//! Windows and macOS have no sound server to add a microphone to. A loopback cable stands in.

mod endpoints;

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::cable::{Cable, Following};
use super::device::{Microphone, Speaker};
use super::entry::{Direction, Entry};
use super::mute::{Mute, Owed};
use super::native::Native;
use endpoints::Endpoints;

const NONE: &str = "PulseAudio and PipeWire are used only on Linux";

pub fn is_running() -> bool {
    false
}

/// There is nothing to wait for: a cable is installed or it is not.
pub fn can_add_microphone() -> bool {
    true
}

pub fn list(_: Direction) -> Result<Vec<Entry>> {
    bail!(NONE)
}

pub fn microphone(_: Entry, _: bool) -> Result<Microphone> {
    bail!(NONE)
}

pub fn speaker(_: Entry) -> Result<Speaker> {
    bail!(NONE)
}

pub fn follow_default(first: Native) -> Microphone {
    Box::new(Following::microphone(Arc::new(Endpoints), Box::new(first)))
}

pub fn virtual_microphone(mute: Arc<Mute>) -> Result<Speaker> {
    Ok(Box::new(Cable::new(Arc::new(Endpoints), mute, Owed::recall())?))
}

pub fn virtual_speaker() -> Result<Microphone> {
    bail!(
        "--virtual-speaker works only on Linux; here, have the program play into a loopback cable, and give that to --input"
    )
}

pub fn clear_dead_speaker() -> Result<bool> {
    Ok(false)
}

pub fn default_speaker() -> Result<Speaker> {
    bail!(NONE)
}

/// WASAPI records an output that is opened as an input.
pub fn loopback(_: &str) -> Result<Microphone> {
    ensure!(cfg!(windows), "this system does not offer what its speaker plays");
    Ok(Box::new(Following::loopback(Arc::new(Endpoints))))
}
