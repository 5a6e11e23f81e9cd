//! The source that other programs can pick. It fails closed: it is a source and nothing else, so no
//! other sound can reach it, and it stays in place, silent, when we die.
//!
//! On PulseAudio it is a pipe source. On PipeWire it is a null node, which we link our stream to.

mod listeners;
mod mixer;
mod node;
mod pipe;

use std::ffi::CStr;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use crossbeam_channel::Receiver;

use super::connection::Connection;
use super::defaults::{self, MICROPHONES};
use super::modules::{self, Claimed, Module, RATE};
use super::snapshot::{Kind, SOURCE, Snapshot};
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Review, Speaker, Stream};
use crate::mute::Mute;
use crate::ports::Playback;
use listeners::Listeners;
use mixer::{ServerMixer, switch};

const CLAIM: &CStr = c"tdc-live virtual microphone";
const DESCRIPTION: &str = "device.description=\"Clean microphone (tdc-live)\"";

/// Adds the source, or adopts one that was left, with its listeners. `mute` becomes its mute.
pub fn virtual_microphone(mute: Arc<Mute>) -> Result<Speaker> {
    let changes = watcher::subscribe();
    let mut device = VirtualMic {
        claimed: None,
        is_on_trial: false,
        has_begun: false,
        mute,
        changes,
        microphone: String::new(),
        routes: false,
        listeners: Listeners::default(),
        known: Vec::new(),
    };
    device.install().context("cannot add the virtual microphone")?;
    Ok(Box::new(device))
}

struct VirtualMic {
    claimed: Option<Claimed>,
    /// We added it, for a run that may yet fail to start.
    is_on_trial: bool,
    has_begun: bool,
    mute: Arc<Mute>,
    changes: Receiver<()>,
    /// The id of the real one, and whether its programs are to be moved here.
    microphone: String,
    routes: bool,
    listeners: Listeners,
    /// The indices of the real microphones, as last seen.
    known: Vec<u32>,
}

impl VirtualMic {
    fn is_loaded(&mut self) -> bool {
        self.claimed.as_mut().is_some_and(|claimed| claimed.is_loaded(SOURCE))
    }

    fn install(&mut self) -> Result<()> {
        if self.is_loaded() {
            return Ok(());
        }
        self.claimed = None;
        let mut server = modules::claim(CLAIM, SOURCE)?;
        let module = match adopt(&mut server)? {
            Some(module) => module,
            None => {
                self.is_on_trial = !self.has_begun;
                load(&mut server)?
            }
        };
        let server = &mut self.claimed.insert(Claimed { server, module }).server;
        self.mute.share(|| Box::new(ServerMixer::new()))?;
        let now = watcher::refresh(server)?;
        self.known = now.microphones().map(|it| it.index).collect();
        self.note_where_the_user_speaks(&now);
        Ok(())
    }

    /// A source with no port may be a filter on ourselves that has yet to be linked.
    fn note_where_the_user_speaks(&mut self, now: &Snapshot) {
        let (default, known) = (now.default_microphone(), &mut self.known);
        MICROPHONES.follow(default, now.microphones(), known, |it| it.rank.0 > Kind::Virtual);
    }
}

/// A source that we cannot write to is removed instead, unless that would unmute its listeners.
fn adopt(server: &mut Connection) -> Result<Option<Module>> {
    let Some(module) = Module::find(server, SOURCE)? else { return Ok(None) };
    if node::suits(&module) || pipe::suits(&module) {
        return Ok(Some(module));
    }
    ensure!(
        !switch(None)?,
        "a muted {SOURCE} is there already, and cannot be written to; end any call, and remove it with `{}`",
        module.how_to_unload()
    );
    remove(server, &module).map(|()| None)
}

fn load(server: &mut Connection) -> Result<Module> {
    let format = format!("rate={RATE} channels=1 channel_map=mono format=float32le");
    let module = if server.is_pipewire()? {
        let properties = format!("{} {DESCRIPTION}", node::MEDIA_CLASS);
        let arguments = format!("sink_name={SOURCE} {format} sink_properties='{properties}'");
        Module::load(server, c"module-null-sink", arguments)?
    } else {
        let file = pipe::argument(server)?;
        let arguments =
            format!("source_name={SOURCE} {format} source_properties='{DESCRIPTION}' {file}");
        Module::load(server, c"module-pipe-source", arguments)
            .context("it needs a PulseAudio that runs on this machine, as this user")?
    };
    defaults::settle(server, |now| {
        defaults::differs(now.default_microphone(), MICROPHONES.latest(now.microphones()))
    })?;
    Ok(module)
}

fn remove(server: &mut Connection, module: &Module) -> Result<()> {
    listeners::remember(&Snapshot::take(server)?);
    module.unload(server)
}

impl Drop for VirtualMic {
    fn drop(&mut self) {
        if let Some(Claimed { server, module }) = self.claimed.as_mut().filter(|_| self.is_on_trial)
        {
            let _ = module.unload(server);
        }
    }
}

impl Device<Playback> for VirtualMic {
    fn id(&self) -> String {
        SOURCE.into()
    }

    fn name(&self) -> String {
        format!("virtual microphone \"{SOURCE}\"")
    }

    fn rate(&self) -> u32 {
        RATE
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        self.install()?;
        match self.claimed.as_ref().and_then(|claimed| pipe::path(&claimed.module)) {
            Some(path) => pipe::open(&path, connect),
            None => node::open(buffer, connect),
        }
    }

    fn changes(&self) -> Option<Receiver<()>> {
        Some(self.changes.clone())
    }

    /// A pipe does not tell when the server has lost it, and asleep there is no stream to tell.
    fn review(&mut self) -> Review {
        self.is_on_trial = false;
        let Some(now) = watcher::latest() else { return Review::Lost };
        self.mute.follow(now.source(SOURCE).map(|source| source.is_muted));
        if now.source(SOURCE).is_none() {
            if self.is_loaded() {
                return Review::Unchanged;
            }
            let _ = self.install();
            return Review::Lost;
        }
        self.has_begun = true;
        self.note_where_the_user_speaks(&now);
        if let Some(Claimed { server, .. }) = &mut self.claimed {
            self.listeners.follow(server, &now, &self.microphone, self.routes);
        }
        Review::Unchanged
    }

    /// While it is muted it stays: its listeners would be moved to the raw microphone.
    fn finish(&mut self) -> Option<String> {
        let is_loaded = self.is_loaded();
        let Claimed { mut server, module } = self.claimed.take().filter(|_| is_loaded)?;
        if switch(self.mute.is_on().then_some(true)).unwrap_or(true) || self.mute.is_on() {
            return Some(module.how_to_unload());
        }
        // If the server hangs, the next start adopts it.
        let _ =
            self.listeners.stop_routing(&mut server).and_then(|()| remove(&mut server, &module));
        None
    }

    fn stand_for(&mut self, microphone: &str, routes: bool) {
        self.mute.set_microphone(microphone);
        (self.microphone, self.routes) = (microphone.into(), routes);
    }

    fn raw_users(&self) -> Vec<String> {
        let Some(now) = watcher::latest() else { return Vec::new() };
        listeners::on_real_one(&now, &self.microphone).map(|it| it.program.clone()).collect()
    }

    fn is_audible(&self) -> bool {
        false
    }

    fn users(&self) -> Option<Vec<String>> {
        Some(watcher::latest().map(|now| now.listeners()).unwrap_or_default())
    }
}
