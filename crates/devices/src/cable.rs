//! The virtual microphone where there is no sound server: a loopback cable, on Windows and macOS.

mod following;
mod mixer;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use anyhow::{Context, Result};

pub use following::Following;
pub use system::System;

use crate::device::{Connect, Device, Review, Speaker, Stream};
use crate::entry::Direction;
use crate::mute::{Mute, Owed};
use crate::ports::Playback;
use mixer::EndpointMixer;
use system::{LISTENING, LOOKING, cable, ends, listeners};

const NO_CABLE: &str = "--virtual-mic plays into a loopback cable, and none was found; install VB-CABLE on Windows (vb-audio.com/Cable) or BlackHole 2ch on macOS (existential.audio/blackhole), and choose it as the microphone in your call program";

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
