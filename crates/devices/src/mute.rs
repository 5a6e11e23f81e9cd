//! A run's mute. With a virtual microphone on a sound server, it is that source's own mute.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;

use tdc_system::now;

/// The server's mute cuts the sound off, so the worker is given this long to fade it out first.
const FADE: Duration = Duration::from_millis(40);
/// For this many seconds after a source appears, a session manager may give it a mute that it saved.
const RESTORING: f64 = 2.0;

/// Sets the server's mute, if given one, and returns what it is then.
pub(crate) type Switch = fn(Option<bool>) -> Result<bool>;

#[derive(Default)]
pub struct Mute {
    is_on: AtomicBool,
    server: Mutex<Option<Server>>,
}

struct Server {
    switch: Switch,
    /// A change of ours has yet to be seen there.
    is_behind: bool,
    /// Until then it may not unmute us.
    held_until: f64,
}

impl Mute {
    /// An audio thread may ask this.
    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Returns once the server has the new state, or has failed to answer. It is then told later.
    pub fn change(&self, how: impl FnOnce(bool) -> bool) {
        let mut server = self.server.lock().unwrap_or_else(PoisonError::into_inner);
        let is_on = how(self.is_on());
        self.is_on.fetch_or(is_on, Relaxed);
        if let Some(server) = &mut *server {
            if is_on {
                std::thread::sleep(FADE);
            }
            server.is_behind = (server.switch)(Some(is_on)).ok() != Some(is_on);
        }
        self.is_on.store(is_on, Relaxed);
    }
}

#[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only Linux has a sound server"))]
impl Mute {
    /// For a source that is new or adopted. It is muted if either side was.
    pub(crate) fn share(&self, switch: Switch) -> Result<()> {
        let mut server = self.server.lock().unwrap_or_else(PoisonError::into_inner);
        let was_on = self.is_on();
        let held_until = if was_on { now() + RESTORING } else { 0.0 };
        *server = Some(Server { switch, is_behind: was_on, held_until });
        self.is_on.fetch_or(switch(was_on.then_some(true))?, Relaxed);
        Ok(())
    }

    /// Follows the mixer. What was `seen` there may be out of date, so a difference is asked about.
    pub(crate) fn follow(&self, seen: bool) {
        let Ok(mut server) = self.server.try_lock() else { return };
        let is_on = self.is_on();
        let Some(server) = server.as_mut().filter(|it| it.is_behind || seen != is_on) else {
            return;
        };
        if server.is_behind || (is_on && now() < server.held_until) {
            server.is_behind = (server.switch)(Some(is_on)).ok() != Some(is_on);
        } else if let Ok(is_on) = (server.switch)(None) {
            self.is_on.store(is_on, Relaxed);
        }
    }
}
