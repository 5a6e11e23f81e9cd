//! A run's mute. With a virtual microphone it mutes the real one too, and on a sound server it is
//! that source's own mute.

mod owed;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use tdc_system::now;

pub(crate) use owed::Owed;

/// The server's mute cuts the sound off, so the worker is given this long to fade it out first.
const FADE: Duration = Duration::from_millis(40);
/// For this many seconds after a source appears, a session manager may give it a mute that it saved.
pub(crate) const RESTORING: f64 = 2.0;

const ONLY_HERE: &str = "tdc-live is silent, but the sound server has not confirmed the mute, so a program that uses the real microphone may still hear you; it is tried until it works";
const STILL_ON: &str = "it stays muted, since the sound server has not confirmed the change; try again once that answers";

/// The mutes of the sound server, or of Windows.
pub(crate) trait Mixer: Send {
    /// Sets the virtual microphone's, if given one, and returns what it is then.
    fn switch(&mut self, is_on: Option<bool>) -> Result<bool>;
    /// Mutes the real `microphone`, or puts it back. Unless it `insists`, one that someone else has
    /// unmuted is left so. Returns the names of those.
    fn guard(&mut self, is_on: bool, microphone: &str, insists: bool) -> Result<Vec<String>>;
}

#[derive(Default)]
pub struct Mute {
    is_on: AtomicBool,
    server: Mutex<Option<Server>>,
    /// These two are apart from the server, whose lock is held while that is waited for.
    microphone: Mutex<String>,
    unmuted: Mutex<Vec<String>>,
}

struct Server {
    mixer: Box<dyn Mixer>,
    /// A change of ours has yet to be seen there.
    is_behind: bool,
    /// Until then it may not unmute us.
    held_until: f64,
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Mute {
    /// An audio thread may ask this.
    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// The names of the real microphones that someone else has unmuted while it is on.
    pub fn unmuted(&self) -> Vec<String> {
        lock(&self.unmuted).clone()
    }

    /// Returns once the server has the new state. If that fails, a mute holds, and the server is told later.
    pub fn change(&self, how: impl FnOnce(bool) -> bool) -> Result<()> {
        let mut server = lock(&self.server);
        let is_on = how(self.is_on());
        self.is_on.fetch_or(is_on, Relaxed);
        if let Some(server) = &mut *server {
            if is_on {
                std::thread::sleep(FADE);
            }
            self.tell(server, is_on).context(if is_on { ONLY_HERE } else { STILL_ON })?;
        }
        self.is_on.store(is_on, Relaxed);
        Ok(())
    }

    fn tell(&self, server: &mut Server, is_on: bool) -> Result<()> {
        server.is_behind = true;
        ensure!(server.mixer.switch(Some(is_on))? == is_on, "the sound server did not take it");
        self.guard(server, is_on, true)?;
        server.is_behind = false;
        Ok(())
    }

    fn guard(&self, server: &mut Server, is_on: bool, insists: bool) -> Result<()> {
        let microphone = lock(&self.microphone).clone();
        let unmuted = server.mixer.guard(is_on, &microphone, insists)?;
        *lock(&self.unmuted) = unmuted;
        Ok(())
    }

    /// Says which real microphone is being cleaned.
    pub(crate) fn set_microphone(&self, id: &str) {
        id.clone_into(&mut lock(&self.microphone));
    }

    /// For a source that is new or adopted. It is muted if either side was. The first mixer is kept.
    pub(crate) fn share(&self, mixer: impl FnOnce() -> Box<dyn Mixer>) -> Result<()> {
        let (mut server, was_on) = (lock(&self.server), self.is_on());
        let mixer = server.take().map_or_else(mixer, |it| it.mixer);
        let held_until = if was_on { now() + RESTORING } else { 0.0 };
        let server = server.insert(Server { mixer, is_behind: was_on, held_until });
        self.is_on.fetch_or(server.mixer.switch(was_on.then_some(true))?, Relaxed);
        Ok(())
    }

    /// Follows the mixer. What was `seen` there may be out of date, so a difference is asked about.
    pub(crate) fn follow(&self, seen: Option<bool>) {
        let Ok(mut server) = self.server.try_lock() else { return };
        let (Some(server), is_on) = (server.as_mut(), self.is_on()) else { return };
        let differs = seen == Some(!is_on);
        // Whatever fails is tried again at the next look.
        if seen.is_some() && (server.is_behind || (differs && is_on && now() < server.held_until)) {
            let _ = self.tell(server, is_on);
        } else if differs && let Ok(is_on) = server.mixer.switch(None) {
            self.is_on.store(is_on, Relaxed);
        }
        let _ = self.guard(server, self.is_on(), false);
    }
}
