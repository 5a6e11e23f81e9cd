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

use super::device::{Connect, Device, Microphone, Speaker, Stream};
use super::entry::{Direction, Entry};
use connection::{Connection, text};
use streams::USUAL_BUFFER;

/// What a server with no sound card offers in place of one.
const DUMMY: &str = "auto_null";

pub(super) fn is_running() -> bool {
    Connection::open().is_ok()
}

pub(super) fn list(direction: Direction) -> Result<Vec<Entry>> {
    let mut server = Connection::open()?;
    let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
    let entry = |id: String, name: Option<String>, rate, monitor_of| Entry {
        name: name.unwrap_or_else(|| id.clone()),
        is_default: false,
        is_virtual: virtual_mic::is_ours(&id),
        id,
        monitor_of,
        served_rate: Some(rate),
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
    let is_real = |entry: &Entry| !entry.is_virtual;
    let named = |id: Option<String>| {
        entries.iter().position(|entry| Some(&entry.id) == id.as_ref() && is_real(entry))
    };
    let chosen = named(default.as_deref().map(text))
        .or_else(|| {
            named(
                (direction == Direction::Input)
                    .then(|| virtual_mic::last_microphone(&mut server))?,
            )
        })
        .or_else(|| entries.iter().position(|entry| is_real(entry) && entry.monitor_of.is_none()));
    if let Some(index) = chosen {
        entries[index].is_default = true;
    }
    Ok(entries)
}

pub(super) fn microphone(entry: Entry) -> Result<Microphone> {
    Ok(Box::new(Pulse { entry, direction: Direction::Input, open: record::open }))
}

pub(super) fn speaker(entry: Entry) -> Result<Speaker> {
    Ok(Box::new(Pulse { entry, direction: Direction::Output, open: play::open }))
}

type Open<Port> = fn(&str, f64, Connect<Port>) -> Result<Box<dyn Stream>>;

struct Pulse<Port> {
    entry: Entry,
    direction: Direction,
    open: Open<Port>,
}

impl<Port> Device<Port> for Pulse<Port> {
    fn name(&self) -> String {
        self.entry.describe(self.direction)
    }

    fn rate(&self) -> u32 {
        self.entry.served_rate.unwrap_or_default()
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>> {
        (self.open)(&self.entry.id, buffer, connect)
    }
}
