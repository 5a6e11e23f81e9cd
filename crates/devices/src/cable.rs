//! The virtual microphone where there is no sound server: a loopback cable, on Windows and macOS.

mod following;
mod mixer;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use anyhow::{Context, Result};

pub use following::Following;

use crate::device::{Connect, Device, Microphone, Review, Speaker, Stream};
use crate::entry::{Direction, Entry};
use crate::mute::{Mute, Owed};
use crate::ports::Playback;
use mixer::EndpointMixer;

const NO_CABLE: &str = "--virtual-mic plays into a loopback cable, and none was found; install VB-CABLE on Windows (vb-audio.com/Cable) or BlackHole 2ch on macOS (existential.audio/blackhole), and choose it as the microphone in your call program";

/// The system tells of no change, so it is asked, this many seconds apart: who listens, and all else.
const LISTENING: f64 = 0.09;
const LOOKING: f64 = 1.0;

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
fn cable(system: &dyn System) -> Option<Entry> {
    let is_wide = |cable: &Entry| {
        ["16ch", "16 ch", "64ch"].iter().any(|it| cable.name.to_lowercase().contains(it))
    };
    system.list(Direction::Output).into_iter().filter(Entry::is_cable).min_by_key(is_wide)
}

/// The ids of the cables' recording ends. No name is sure to tell which of several is ours.
fn ends(system: &dyn System) -> Vec<String> {
    system.list(Direction::Input).into_iter().filter(Entry::is_cable).map(|it| it.id).collect()
}

fn listeners(system: &dyn System, ends: &[String]) -> Option<Vec<String>> {
    let each: Option<Vec<_>> = ends.iter().map(|id| system.users(id)).collect();
    each.filter(|it| !it.is_empty()).map(|it| it.concat())
}

pub struct Cable {
    system: Arc<dyn System>,
    input: Speaker,
    mute: Arc<Mute>,
    microphone: String,
    ends: Vec<String>,
    listeners: Option<Vec<String>>,
    raw_listeners: Vec<String>,
    is_default_speaker: bool,
    listened_at: f64,
    looked_at: f64,
}

impl Cable {
    pub fn new(system: Arc<dyn System>, mute: Arc<Mute>, owed: Owed) -> Result<Self> {
        let (input, ends) = (system.playback(cable(&*system).context(NO_CABLE)?)?, ends(&*system));
        mute.share(|| Box::new(EndpointMixer::new(Arc::clone(&system), owed)))?;
        Ok(Self {
            listeners: listeners(&*system, &ends),
            listened_at: system.now(),
            looked_at: f64::MIN,
            raw_listeners: Vec::new(),
            is_default_speaker: false,
            microphone: String::new(),
            system,
            input,
            mute,
            ends,
        })
    }

    fn look(&mut self) {
        let (system, own) = (&*self.system, self.input.id());
        self.ends = ends(system);
        self.raw_listeners = system.users(&self.microphone).unwrap_or_default();
        self.is_default_speaker = system.defaults(Direction::Output).iter().any(|it| it.id == own);
        self.mute.follow(Some(self.mute.is_on()));
    }
}

impl Device<Playback> for Cable {
    fn id(&self) -> String {
        self.input.id()
    }

    fn name(&self) -> String {
        self.input.name()
    }

    fn rate(&self) -> u32 {
        self.input.rate()
    }

    fn usual_buffer(&self) -> f64 {
        self.input.usual_buffer()
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        self.input.open(buffer, connect)
    }

    fn review(&mut self) -> Review {
        let now = self.system.now();
        if now - self.looked_at > LOOKING {
            self.looked_at = now;
            self.look();
        }
        if now - self.listened_at > LISTENING {
            (self.listeners, self.listened_at) = (listeners(&*self.system, &self.ends), now);
        }
        self.input.review()
    }

    fn is_present(&self) -> bool {
        self.input.is_present()
    }

    fn is_audible(&self) -> bool {
        false
    }

    fn takes_desktop_sound(&self) -> bool {
        self.is_default_speaker
    }

    fn stand_for(&mut self, microphone: &str, _routes: bool) {
        if self.microphone != microphone {
            self.mute.set_microphone(microphone);
            (self.microphone, self.looked_at) = (microphone.into(), f64::MIN);
        }
    }

    fn raw_users(&self) -> Vec<String> {
        self.raw_listeners.clone()
    }

    fn users(&self) -> Option<Vec<String>> {
        self.listeners.clone()
    }
}
