//! The real microphones' own mutes. A mute takes the one that we clean and the system's defaults.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::system::System;
use crate::entry::{Direction, Entry};
use crate::mute::{Mixer, Owed};

pub struct EndpointMixer {
    system: Arc<dyn System>,
    is_on: bool,
    owed: Owed,
    /// Those under the present mute.
    taken: Vec<Entry>,
}

impl EndpointMixer {
    /// A run that ended muted goes on so, unless the user has opened its microphones since.
    pub fn new(system: Arc<dyn System>, mut owed: Owed) -> Self {
        let mute = |id: &str| system.mute(id, None).ok().flatten();
        owed.settle(|id| mute(id) == Some(false));
        let is_on = owed.ids().iter().any(|id| mute(id) == Some(true));
        Self { system, is_on, owed, taken: Vec::new() }
    }

    fn take(&mut self, microphone: &Entry) -> Result<()> {
        if self.system.mute(&microphone.id, None)? == Some(false) {
            self.owed.add(&microphone.id);
            ensure!(self.system.mute(&microphone.id, Some(true))? == Some(true), "it stays open");
        }
        Ok(())
    }
}

impl Mixer for EndpointMixer {
    fn switch(&mut self, is_on: Option<bool>) -> Result<bool> {
        self.is_on = is_on.unwrap_or(self.is_on);
        Ok(self.is_on)
    }

    fn guard(&mut self, is_on: bool, own: &str, insists: bool) -> Result<Vec<String>> {
        let system = Arc::clone(&self.system);
        if !is_on {
            self.taken.clear();
            // One that is unplugged is opened when it returns.
            self.owed.settle(|id| system.mute(id, Some(false)).is_ok());
            return Ok(Vec::new());
        }
        let (present, defaults) =
            (system.list(Direction::Input), system.defaults(Direction::Input));
        self.taken.retain(|taken| present.iter().any(|it| it.id == taken.id));
        for microphone in present.into_iter().filter(|it| !it.is_cable()) {
            let is_among = |all: &[Entry]| all.iter().any(|it| it.id == microphone.id);
            let is_new = !is_among(&self.taken) && (microphone.id == own || is_among(&defaults));
            if is_new || (insists && is_among(&self.taken)) {
                let failure = || format!("cannot mute \"{}\"", microphone.name);
                self.take(&microphone).with_context(failure)?;
                self.taken.extend(is_new.then_some(microphone));
            }
        }
        let is_open = |it: &&Entry| matches!(system.mute(&it.id, None), Ok(Some(false)));
        Ok(self.taken.iter().filter(is_open).map(|it| it.name.clone()).collect())
    }
}
