//! What stands in for the sound server on systems that have none.

use anyhow::{Result, bail};

use super::device::{Microphone, Speaker};
use super::entry::{Direction, Entry};

const NONE: &str = "PulseAudio and PipeWire are used only on Linux";

pub fn is_running() -> bool {
    false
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

pub fn virtual_microphone(_: &str) -> Result<Speaker> {
    bail!(
        "--virtual-mic needs PulseAudio or PipeWire; here, install a loopback device and name it with --output"
    )
}
