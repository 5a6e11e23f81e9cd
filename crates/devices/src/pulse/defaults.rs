//! The real microphone and speaker, for when the server's default is one of our own devices.
//!
//! The server keeps only its present default, so we remember the real ones that came before.

use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;

use super::connection::Connection;
use super::snapshot::{Node, Snapshot};
use tdc_system::memory;

const MOST_REMEMBERED: usize = 8;
/// How long PipeWire's session manager is given to bring back a saved default.
const SETTLING_LOOKS: u32 = 50;
const LOOK: Duration = Duration::from_millis(20);

pub static MICROPHONES: Recent =
    Recent::new("microphones", || memory::recall("microphones").into());
pub static SPEAKERS: Recent = Recent::new("speakers", || memory::recall("speakers").into());

/// The ids of devices that were in use, the latest first.
pub struct Recent {
    name: &'static str,
    ids: LazyLock<Mutex<Vec<String>>>,
}

impl Recent {
    const fn new(name: &'static str, recall: fn() -> Mutex<Vec<String>>) -> Self {
        Self { name, ids: LazyLock::new(recall) }
    }

    fn ids(&self) -> MutexGuard<'_, Vec<String>> {
        self.ids.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, device: &Node) {
        let mut ids = self.ids();
        if ids.first() != Some(&device.id) {
            ids.retain(|id| *id != device.id);
            ids.insert(0, device.id.clone());
            ids.truncate(MOST_REMEMBERED);
            memory::remember(self.name, &ids);
        }
    }

    /// Notes where the user is. That is the `default`. While one of ours is the default, it is any
    /// device that arrives, such as a headset, unless that ranks below the one in use. `known` has
    /// the indices of those that were present the last time.
    pub fn follow<'a>(
        &self,
        default: Option<&'a Node>,
        present: impl Iterator<Item = &'a Node> + Clone,
        known: &mut Vec<u32>,
        may_take_over: fn(&Node) -> bool,
    ) {
        let (old, new): (Vec<_>, Vec<_>) =
            present.clone().partition(|it| known.contains(&it.index));
        let in_use = self.latest(old.into_iter()).map(|it| it.rank);
        let arrivals = new.into_iter().filter(|it| may_take_over(it) && Some(it.rank) >= in_use);
        default.or(arrivals.max_by_key(|it| it.rank)).inspect(|device| self.note(device));
        *known = present.map(|device| device.index).collect();
    }

    /// The latest that is among `present`.
    pub fn latest<'a>(&self, present: impl Iterator<Item = &'a Node> + Clone) -> Option<&'a Node> {
        self.ids().iter().find_map(|id| present.clone().find(|device| device.id == *id))
    }

    /// The latest that is among `present`, or else the one that the server ranks highest.
    fn choose<'a>(&self, present: impl Iterator<Item = &'a Node> + Clone) -> Option<&'a Node> {
        let highest = || present.clone().min_by_key(|device| std::cmp::Reverse(device.rank));
        self.latest(present.clone()).or_else(highest)
    }
}

pub fn microphone(now: &Snapshot) -> Option<&Node> {
    now.default_microphone().or_else(|| MICROPHONES.choose(now.microphones()))
}

pub fn speaker(now: &Snapshot) -> Option<&Node> {
    now.default_speaker().or_else(|| SPEAKERS.choose(now.speakers()))
}

/// For just after a device of ours has been added. If that is the saved default, the present one
/// only stands in, and must not be taken for the user's choice. PulseAudio goes back to the saved
/// one at once, but PipeWire a moment later.
pub fn settle(server: &mut Connection, may_stand_in: impl Fn(&Snapshot) -> bool) -> Result<()> {
    for _ in 0..if server.is_pipewire()? { SETTLING_LOOKS } else { 0 } {
        if !may_stand_in(&Snapshot::take(server)?) {
            break;
        }
        std::thread::sleep(LOOK);
    }
    Ok(())
}

/// Whether there is a real default, and it is another than the one remembered.
pub fn differs(default: Option<&Node>, remembered: Option<&Node>) -> bool {
    default.zip(remembered).is_some_and(|(default, remembered)| default.id != remembered.id)
}
