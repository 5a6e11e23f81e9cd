//! The output that other programs can pick. To us it is an input: we record its monitor.

use std::ffi::{CStr, CString};

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;
use pulseaudio::protocol::Command;
use tdc_system::memory;

use super::connection::Connection;
use super::defaults::{self, SPEAKERS};
use super::modules::{self, Claimed, Module, RATE};
use super::record::{self, Tap};
use super::snapshot::{SPEAKER, Snapshot};
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Microphone, Review, Stream};
use crate::ports::Capture;

const CLAIM: &CStr = c"tdc-live virtual speaker";
/// The remembered line of this name is the speaker that was made the default as the virtual one went.
const STAND_IN: &str = "stand-in";

/// Adds the sink, or adopts one that a crash left. Dropping the result removes it.
pub fn virtual_speaker() -> Result<Microphone> {
    let mut device =
        VirtualSpeaker { claimed: None, known: Vec::new(), changes: watcher::subscribe() };
    device.install().context("cannot add the virtual speaker")?;
    Ok(Box::new(device))
}

/// Removes a virtual speaker that a crash left, since nothing played into it is heard.
/// Returns whether there was one.
pub fn clear_dead_speaker() -> Result<bool> {
    let mut server = Connection::open()?;
    let Some(module) = Module::find(&mut server, SPEAKER)? else { return Ok(false) };
    if modules::claimant(&mut server, CLAIM)?.is_some() {
        return Ok(false);
    }
    hand_default_on(&mut server)?;
    module.unload(&mut server)?;
    Ok(true)
}

struct VirtualSpeaker {
    claimed: Option<Claimed>,
    /// The indices of the real speakers, as last seen.
    known: Vec<u32>,
    changes: Receiver<()>,
}

impl VirtualSpeaker {
    fn install(&mut self) -> Result<()> {
        if self.claimed.as_mut().is_some_and(|claimed| claimed.is_loaded(SPEAKER)) {
            return Ok(());
        }
        self.claimed = None;
        let mut server = modules::claim(CLAIM, SPEAKER)?;
        let found = Module::find(&mut server, SPEAKER)?;
        let module = found.map_or_else(|| load(&mut server), Ok)?;
        let now = watcher::refresh(&mut self.claimed.insert(Claimed { server, module }).server)?;
        self.known = now.speakers().map(|speaker| speaker.index).collect();
        self.note_where_the_user_hears(&now);
        Ok(())
    }

    fn note_where_the_user_hears(&mut self, now: &Snapshot) {
        SPEAKERS.follow(now.default_speaker(), now.speakers(), &mut self.known, |_| true);
    }
}

/// Left to itself, the server might fall back to an output that nobody hears. Returns the new default.
fn hand_default_on(server: &mut Connection) -> Result<Option<String>> {
    let now = Snapshot::take(server)?;
    let real = defaults::speaker(&now).filter(|_| now.default_speaker().is_none());
    real.map(|real| make_default(server, &real.id).map(|()| real.id.clone())).transpose()
}

fn make_default(server: &mut Connection, id: &str) -> Result<()> {
    server.tell(&Command::SetDefaultSink(CString::new(id)?))
}

fn load(server: &mut Connection) -> Result<Module> {
    // With nothing remembered, the default in our absence is the server's best guess.
    let before = Snapshot::take(server)?;
    let unremembered = |_: &_| SPEAKERS.latest(before.speakers()).is_none();
    before.default_speaker().filter(unremembered).inspect(|speaker| SPEAKERS.note(speaker));

    // PulseAudio needs this for a short latency. PipeWire refuses an argument that it has no use for.
    let rewinds = if server.is_pipewire()? { "" } else { "norewinds=1" };
    let arguments = format!(
        "sink_name={SPEAKER} rate={RATE} channels=2 channel_map=front-left,front-right format=float32le \
         {rewinds} sink_properties='device.description=\"Clean speaker (tdc-live)\" priority.session=0'"
    );
    let module = Module::load(server, c"module-null-sink", arguments)?;
    // Unless the user has chosen another since, it is the default again.
    if before.default_sink.is_some_and(|id| memory::recall(STAND_IN) == [id]) {
        make_default(server, SPEAKER)?;
    }
    memory::remember(STAND_IN, &[]);
    defaults::settle(server, |now| {
        defaults::differs(now.default_speaker(), SPEAKERS.latest(now.speakers()))
    })?;
    Ok(module)
}

impl Drop for VirtualSpeaker {
    fn drop(&mut self) {
        // If the server is gone, so is the module. If it hangs, the next start clears it.
        let remove = |Claimed { server, module }: &mut Claimed| {
            // PipeWire goes back to an earlier default by itself.
            if !server.is_pipewire()? {
                memory::remember(STAND_IN, hand_default_on(server)?.as_slice());
            }
            module.unload(server)
        };
        let _ = self.claimed.as_mut().map(remove);
    }
}

impl Device<Capture> for VirtualSpeaker {
    fn id(&self) -> String {
        SPEAKER.into()
    }

    fn name(&self) -> String {
        format!("virtual speaker \"{SPEAKER}\"")
    }

    fn rate(&self) -> u32 {
        RATE
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        self.install()?;
        Ok(record::open(&format!("{SPEAKER}.monitor"), Tap::VirtualSpeaker, buffer, connect)?.0)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        Some(self.changes.clone())
    }

    /// Asleep it has no stream whose end would tell that the server has lost it.
    fn review(&mut self) -> Review {
        match watcher::latest() {
            Some(now) if now.sink(SPEAKER).is_none() => drop(self.install()),
            Some(now) => self.note_where_the_user_hears(&now),
            None => {}
        }
        Review::Unchanged
    }

    fn users(&self) -> Option<Vec<String>> {
        Some(watcher::latest().map(|now| now.talkers()).unwrap_or_default())
    }
}
