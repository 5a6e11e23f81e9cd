//! Windows and macOS have no sound server to add a microphone to. A loopback cable stands in.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::device::{Microphone, Speaker};
use super::entry::{Direction, Entry};
use super::mute::Mute;
use super::native::{self, Native};

const NONE: &str = "PulseAudio and PipeWire are used only on Linux";
const NO_CABLE: &str = "--virtual-mic plays into a loopback cable, and none was found; install VB-CABLE on Windows (vb-audio.com/Cable) or BlackHole 2ch on macOS (existential.audio/blackhole), and choose it as the microphone in your call program";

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

pub fn virtual_microphone(_: Arc<Mute>) -> Result<Speaker> {
    let cables = native::list(Direction::Output).into_iter().filter(Entry::is_cable);
    // Both makers also offer a cable of many channels, which call programs handle less well.
    let is_wide = |cable: &Entry| {
        ["16ch", "16 ch", "64ch"].iter().any(|it| cable.name.to_lowercase().contains(it))
    };
    let cable = cables.min_by_key(is_wide).context(NO_CABLE)?;
    Ok(Box::new(Native::find(cable, Direction::Output, false)?))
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
    let speaker = native::default(Direction::Output)
        .filter(|it| !it.is_cable())
        .context("there is no speaker")?;
    Ok(Box::new(Native::find(speaker, Direction::Output, false)?.following(true)))
}
