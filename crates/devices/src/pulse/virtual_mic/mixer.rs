//! The server's mutes: that of the virtual microphone, and those of the real ones behind it.
//!
//! A call may be on a real microphone, or be moved to one at any time. So a mute takes the one that
//! we clean and the server's fallback, and each that has been either, until it ends.

use std::ffi::CString;

use anyhow::{Context, Result};
use pulseaudio::protocol::{Command, GetSourceInfo, SetDeviceMuteParams};
use tdc_system::now;

use crate::mute::{Mixer, Owed, RESTORING};
use crate::pulse::connection::Connection;
use crate::pulse::snapshot::{Node, SOURCE, Snapshot};
use crate::pulse::{defaults, watcher};

pub struct ServerMixer {
    owed: Owed,
    /// Only the end of a mute opens a microphone. A start never does.
    may_open: bool,
    taken: Vec<Taken>,
    started_at: f64,
}

/// A microphone under the present mute. One that returns, or whose server restarts, is another.
struct Taken {
    id: String,
    instance: (u32, u32),
    /// Until then a session manager may unmute it, and is not taken for the user.
    held_until: f64,
}

impl ServerMixer {
    pub fn new() -> Self {
        Self { owed: Owed::recall(), may_open: false, taken: Vec::new(), started_at: now() }
    }

    fn guarded<'a>(&self, seen: &'a Snapshot, own: &str) -> Vec<&'a Node> {
        let fallback = defaults::microphone(seen).map(|it| &it.id);
        let is_taken = |id: &String| self.taken.iter().any(|it| it.id == *id);
        let all = seen.microphones();
        all.filter(|it| it.id == own || Some(&it.id) == fallback || is_taken(&it.id)).collect()
    }

    /// The microphones that it has yet to mute, or to open.
    fn due<'a>(&self, seen: &'a Snapshot, is_on: bool, own: &str, insists: bool) -> Vec<&'a Node> {
        if !is_on {
            return seen
                .microphones()
                .filter(|it| self.may_open && self.owed.ids().contains(&it.id))
                .collect();
        }
        let is_due = |source: &&Node| {
            let taken = self.taken.iter().find(|it| it.instance == (seen.cookie, source.index));
            insists || taken.is_none_or(|it| !source.is_muted && now() < it.held_until)
        };
        self.guarded(seen, own).into_iter().filter(is_due).collect()
    }

    fn take(&mut self, server: &mut Connection, source: &Node, taken: Taken) -> Result<()> {
        if !source.is_muted {
            self.owed.add(&source.id);
            set(server, &source.id, true)?;
        }
        self.taken.retain(|it| it.id != source.id);
        self.taken.push(taken);
        Ok(())
    }
}

impl Mixer for ServerMixer {
    fn switch(&mut self, is_on: Option<bool>) -> Result<bool> {
        switch(is_on)
    }

    fn guard(&mut self, is_on: bool, own: &str, insists: bool) -> Result<Vec<String>> {
        self.may_open |= is_on || insists;
        let latest =
            watcher::latest().filter(|it| !insists && self.due(it, is_on, own, false).is_empty());
        let seen = match latest {
            Some(seen) => seen,
            None => {
                let mut server = Connection::open()?;
                let before = watcher::refresh(&mut server)?;
                for source in self.due(&before, is_on, own, insists) {
                    let (id, instance) = (source.id.clone(), (before.cookie, source.index));
                    let held_until = if insists { 0.0 } else { now() + RESTORING };
                    match is_on {
                        true => self.take(&mut server, source, Taken { id, instance, held_until }),
                        false => {
                            set(&mut server, &id, false).map(|()| self.owed.settle(|it| it == id))
                        }
                    }
                    .with_context(|| format!("cannot change the mute of \"{}\"", source.name))?;
                }
                watcher::refresh(&mut server)?
            }
        };
        if is_on {
            let unmuted = self.guarded(&seen, own).into_iter().filter(|it| !it.is_muted);
            return Ok(unmuted.map(|it| it.name.clone()).collect());
        }
        self.taken.clear();
        if now() > self.started_at + RESTORING {
            // The user has opened it since the run that muted it.
            self.owed.settle(|id| seen.source(id).is_some_and(|it| !it.is_muted));
        }
        Ok(Vec::new())
    }
}

/// Sets the virtual microphone's mute, if given one, and returns what it is then.
pub fn switch(mute: Option<bool>) -> Result<bool> {
    let (mut server, name) = (Connection::open()?, Some(CString::new(SOURCE)?));
    mute.map(|mute| set(&mut server, SOURCE, mute)).transpose()?;
    Ok(server.ask::<Node>(&Command::GetSourceInfo(GetSourceInfo { index: None, name }))?.is_muted)
}

fn set(server: &mut Connection, id: &str, mute: bool) -> Result<()> {
    let device_name = Some(CString::new(id)?);
    server.tell(&Command::SetSourceMute(SetDeviceMuteParams {
        device_index: None,
        device_name,
        mute,
    }))
}
