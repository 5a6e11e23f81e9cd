//! Brings programs to the virtual microphone: those that want it, and with routing all on the real one.
//!
//! A stream is moved once, so a user who moves it away has the last word. A server never gives one
//! index to two streams, and its cookie is new at each start.

use std::ffi::CString;

use anyhow::Result;
use pulseaudio::protocol::{Command, MoveStreamParams};

use crate::pulse::connection::Connection;
use crate::pulse::defaults;
use crate::pulse::snapshot::{SOURCE, Snapshot, Stream};
use tdc_system::memory;

/// PulseAudio does not tell which source a stream asked for, so that is remembered over a stop.
const NAME: &str = "listeners";

#[derive(Default)]
pub struct Listeners {
    /// The server's cookie and the index of our source. One that is added again is another.
    source: Option<(u32, u32)>,
    /// The streams that heard it at the last look, and those that heard the one before.
    heard: Vec<String>,
    strayed: Vec<String>,
    /// Those that have heard this one, or have been told to.
    settled: Vec<u32>,
    is_routing: bool,
}

impl Listeners {
    /// `microphone` is the id of the real one.
    pub fn follow(
        &mut self,
        server: &mut Connection,
        now: &Snapshot,
        microphone: &str,
        routes: bool,
    ) {
        let Some(own) = now.source(SOURCE) else { return };
        let instance = (now.cookie, own.index);
        let before = self.source.replace(instance);
        if before.is_none() {
            self.heard = memory::recall(NAME);
            memory::remember(NAME, &[]);
        }
        if before != Some(instance) {
            (self.strayed, self.is_routing) = (std::mem::take(&mut self.heard), false);
            self.settled.clear();
        }
        // A server that fails is taken up again with the next source.
        match (std::mem::replace(&mut self.is_routing, routes), routes) {
            (false, true) => {
                self.settled.clear();
                drop(make_default(server, SOURCE))
            }
            (true, false) => drop(put_default_back(server, now)),
            _ => {}
        }
        self.heard = lines_of_listeners(now);
        self.settled.retain(|index| now.recorders.iter().any(|it| it.index == *index));
        let raw: Vec<u32> = on_real_one(now, microphone).map(|it| it.index).collect();
        for stream in now.recorders.iter() {
            let is_elsewhere = now.source_of(stream.index).is_some_and(|it| !it.is_ours());
            let is_wanted = stream.target.as_deref() == Some(SOURCE)
                || self.strayed.contains(&line(now, stream))
                || (routes && raw.contains(&stream.index));
            let moves = is_wanted && is_elsewhere;
            if (moves || stream.device == own.index) && !self.settled.contains(&stream.index) {
                self.settled.push(stream.index);
                if moves {
                    bring(server, stream);
                }
            }
        }
    }

    /// For a clean stop.
    pub fn stop_routing(&self, server: &mut Connection) -> Result<()> {
        if self.is_routing {
            let now = Snapshot::take(server)?;
            put_default_back(server, &now)?;
        }
        Ok(())
    }
}

/// The other programs' streams that hear the microphone with this id, or the one that calls fall back to.
pub fn on_real_one<'a>(now: &'a Snapshot, microphone: &'a str) -> impl Iterator<Item = &'a Stream> {
    let fallback = defaults::microphone(now).map(|it| &it.id);
    now.recorders.iter().filter(move |stream| {
        let source = now.source_of(stream.index).filter(|it| it.is_microphone());
        source.is_some_and(|it| it.id == microphone || Some(&it.id) == fallback)
            && stream.is_active
            && !stream.is_filter
            && stream.program != "tdc-live"
    })
}

pub fn remember(now: &Snapshot) {
    memory::remember(NAME, &lines_of_listeners(now));
}

fn line(now: &Snapshot, stream: &Stream) -> String {
    format!("{} {}", now.cookie, stream.index)
}

fn lines_of_listeners(now: &Snapshot) -> Vec<String> {
    let is_ours = |it: &&Stream| now.source(SOURCE).is_some_and(|own| own.index == it.device);
    now.recorders.iter().filter(is_ours).map(|stream| line(now, stream)).collect()
}

fn bring(server: &mut Connection, stream: &Stream) {
    log::info!("moving {} to the virtual microphone", stream.program);
    let (index, device_name) = (Some(stream.index), CString::new(SOURCE).ok());
    // It may have ended meanwhile, or refuse to be moved.
    let _ = server.tell(&Command::MoveSourceOutput(MoveStreamParams {
        index,
        device_index: None,
        device_name,
    }));
}

fn make_default(server: &mut Connection, id: &str) -> Result<()> {
    server.tell(&Command::SetDefaultSource(CString::new(id)?))
}

fn put_default_back(server: &mut Connection, now: &Snapshot) -> Result<()> {
    let real = defaults::microphone(now).filter(|_| now.default_source.as_deref() == Some(SOURCE));
    real.map_or(Ok(()), |real| make_default(server, &real.id))
}
