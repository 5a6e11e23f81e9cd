//! PulseAudio and PipeWire, over their common protocol.
//!
//! cpal reaches them through ALSA's plugin, which adds delay, hides their devices, and
//! lets the server move a stream, as onto our own virtual microphone.

mod connection;
mod play;
mod record;
mod streams;
mod virtual_mic;

use anyhow::Result;
use pulseaudio::protocol::{Command, ServerInfo, SinkInfoList, SourceInfoList};

pub use virtual_mic::virtual_microphone;

use super::{Capture, Connect, Device, Direction, Entry, Playback, Route, Stream};
use connection::{Connection, text};

/// Six periods of 2.5 ms.
const USUAL_BUFFER: f64 = 0.015;
/// What a server with no sound card offers in place of one.
const DUMMY: &str = "auto_null";

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub rate: u32,
    pub monitor_of: Option<String>,
    pub is_ours: bool,
}

pub(super) fn list(direction: Direction) -> Result<Vec<Entry>> {
    let mut server = Connection::open()?;
    let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
    let entry = |id: String, name: Option<String>, rate, monitor_of| {
        let node = Node { rate, monitor_of, is_ours: virtual_mic::is_ours(&id) };
        Entry {
            name: name.unwrap_or_else(|| id.clone()),
            id,
            is_default: false,
            route: Route::Pulse(node),
        }
    };
    let (default, mut entries): (_, Vec<Entry>) = match direction {
        Direction::Input => {
            let sources: SourceInfoList = server.ask(&Command::GetSourceInfoList)?;
            let entries = sources.iter().map(|source| {
                let monitor_of = source.monitor_of_sink_name.as_deref().map(text);
                entry(
                    text(&source.name),
                    source.description.as_deref().map(text),
                    source.sample_spec.sample_rate,
                    monitor_of,
                )
            });
            (about.default_source_name, entries.collect())
        }
        Direction::Output => {
            let sinks: SinkInfoList = server.ask(&Command::GetSinkInfoList)?;
            let entries = sinks.iter().map(|sink| {
                entry(
                    text(&sink.name),
                    sink.description.as_deref().map(text),
                    sink.sample_spec.sample_rate,
                    None,
                )
            });
            (about.default_sink_name, entries.collect())
        }
    };
    entries.retain(|entry| entry.id.trim_end_matches(".monitor") != DUMMY);

    // When the server's default is our virtual microphone, ours is the real one behind it.
    let is_real = |entry: &Entry| !entry.is_virtual();
    let named = |id: Option<String>| {
        entries.iter().position(|entry| Some(&entry.id) == id.as_ref() && is_real(entry))
    };
    let chosen = named(default.as_deref().map(text))
        .or_else(|| named(virtual_mic::last_microphone(&mut server)))
        .or_else(|| entries.iter().position(|entry| is_real(entry) && !entry.is_monitor()));
    if let Some(index) = chosen {
        entries[index].is_default = true;
    }
    Ok(entries)
}

pub(super) struct Pulse {
    id: String,
    name: String,
    rate: u32,
}

impl Pulse {
    pub fn new(id: String, name: String, rate: u32) -> Self {
        Self { id, name, rate }
    }
}

impl Device<Capture> for Pulse {
    fn name(&self) -> String {
        format!("{} \"{}\"", Direction::Input, self.name)
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        record::open(&self.id, buffer, connect)
    }
}

impl Device<Playback> for Pulse {
    fn name(&self) -> String {
        format!("{} \"{}\"", Direction::Output, self.name)
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        play::open(&self.id, buffer, connect)
    }
}
