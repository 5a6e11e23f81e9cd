//! What a cable needs to know of the system, and how it is found among the system's devices.

use anyhow::Result;

use crate::device::{Microphone, Speaker};
use crate::entry::{Direction, Entry};

/// The system tells of no change, so it is asked, this many seconds apart: who listens, and all else.
pub const LISTENING: f64 = 0.09;
pub const LOOKING: f64 = 1.0;

/// The system's devices.
pub trait System: Send + Sync {
    fn now(&self) -> f64;
    fn list(&self, direction: Direction) -> Vec<Entry>;
    /// The default for most programs, and then the one for calls, where there are two.
    fn defaults(&self, direction: Direction) -> Vec<Entry>;
    /// The other programs that are playing on a device or recording from it. `None` if it cannot tell.
    fn users(&self, id: &str) -> Option<Vec<String>>;
    /// Sets a device's mute, if given one, and returns what it is then. `None` if it has none.
    fn mute(&self, id: &str, is_on: Option<bool>) -> Result<Option<bool>>;
    fn capture(&self, entry: Entry, direction: Direction) -> Result<Microphone>;
    fn playback(&self, entry: Entry) -> Result<Speaker>;
}

/// Both makers also offer a cable of many channels, which call programs handle less well.
pub fn cable(system: &dyn System) -> Option<Entry> {
    let is_wide = |cable: &Entry| {
        ["16ch", "16 ch", "64ch"].iter().any(|it| cable.name.to_lowercase().contains(it))
    };
    system.list(Direction::Output).into_iter().filter(Entry::is_cable).min_by_key(is_wide)
}

/// The ids of the cables' recording ends. No name is sure to tell which of several is ours.
pub fn ends(system: &dyn System) -> Vec<String> {
    system.list(Direction::Input).into_iter().filter(Entry::is_cable).map(|it| it.id).collect()
}

pub fn listeners(system: &dyn System, ends: &[String]) -> Option<Vec<String>> {
    let each: Option<Vec<_>> = ends.iter().map(|id| system.users(id)).collect();
    each.filter(|it| !it.is_empty()).map(|it| it.concat())
}
