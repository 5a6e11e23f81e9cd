//! A capture that goes from device to device: the default microphone, or the speaker that a call plays on.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::system::{LOOKING, System, ends, listeners};
use crate::device::{Connect, Device, Microphone, Review, Stream};
use crate::entry::{Direction, Entry};
use crate::ports::Capture;

/// What it reports until it has a device.
const RATE: u32 = 48_000;
const USUAL_BUFFER: f64 = 0.02;

pub struct Following {
    system: Arc<dyn System>,
    direction: Direction,
    current: Option<Microphone>,
    looked_at: f64,
}

impl Following {
    pub fn microphone(system: Arc<dyn System>, first: Microphone) -> Self {
        Self { looked_at: system.now(), system, direction: Direction::Input, current: Some(first) }
    }

    /// It may have no speaker yet. It then fails to open, until there is one.
    pub fn loopback(system: Arc<dyn System>) -> Self {
        let mut this =
            Self { looked_at: system.now(), system, direction: Direction::Output, current: None };
        this.follow();
        this
    }

    fn real_defaults(&self) -> Vec<Entry> {
        self.system.defaults(self.direction).into_iter().filter(|it| !it.is_cable()).collect()
    }

    /// People make the cable their default, and then the one in use stays for as long as it is there.
    fn wanted_microphone(&self) -> Option<Entry> {
        let real = self.system.list(Direction::Input).into_iter().filter(|it| !it.is_cable());
        let default = self.real_defaults().into_iter().next();
        default.or_else(|| real.min_by_key(|it| it.id != self.id()))
    }

    /// The one on which a listener of the cable plays. Failing that, a default on which anything does.
    fn wanted_speaker(&self) -> Option<Entry> {
        let (system, defaults) = (&*self.system, self.real_defaults());
        let calls = listeners(system, &ends(system)).unwrap_or_default();
        let rank = |speaker: &Entry| {
            let users = system.users(&speaker.id).unwrap_or_default();
            let place = defaults.iter().position(|it| it.id == speaker.id);
            let has_call = users.iter().any(|it| calls.contains(it));
            let if_playing = place.filter(|_| !users.is_empty());
            // Of two defaults, that for calls wins while both play, and the one in use while neither does.
            let rank = (has_call, if_playing, speaker.id == self.id(), place == Some(0));
            (has_call || place.is_some()).then_some(rank)
        };
        let real = system.list(Direction::Output).into_iter().filter(|it| !it.is_cable());
        real.filter_map(|it| Some((rank(&it)?, it))).max_by_key(|it| it.0).map(|it| it.1)
    }

    /// Returns whether it has gone to another device.
    fn follow(&mut self) -> bool {
        self.looked_at = self.system.now();
        let wanted = match self.direction {
            Direction::Input => self.wanted_microphone(),
            Direction::Output => self.wanted_speaker(),
        };
        let other = wanted.filter(|it| it.id != self.id());
        let opened = other.and_then(|it| self.system.capture(it, self.direction).ok());
        opened.map(|it| self.current = Some(it)).is_some()
    }
}

impl Device<Capture> for Following {
    fn id(&self) -> String {
        self.current.as_ref().map_or("default".into(), |it| it.id())
    }

    fn name(&self) -> String {
        self.current.as_ref().map_or(format!("the default {}", self.direction), |it| it.name())
    }

    fn rate(&self) -> u32 {
        self.current.as_ref().map_or(RATE, |it| it.rate())
    }

    fn usual_buffer(&self) -> f64 {
        self.current.as_ref().map_or(USUAL_BUFFER, |it| it.usual_buffer())
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        self.follow();
        self.current.as_mut().context("no real speaker is the default")?.open(buffer, connect)
    }

    fn review(&mut self) -> Review {
        if self.system.now() - self.looked_at > LOOKING && self.follow() {
            return Review::Replaced;
        }
        self.current.as_mut().map_or(Review::Unchanged, |it| it.review())
    }

    fn is_present(&self) -> bool {
        self.current.as_ref().is_some_and(|it| it.is_present())
    }

    fn skips_silence(&self) -> bool {
        self.direction == Direction::Output
    }
}
