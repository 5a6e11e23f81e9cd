//! A speaker of the server's. It is never swapped for another, which might be louder.

use anyhow::{Result, ensure};
use pulseaudio::protocol::{Command, GetSinkInfo};

use super::connection::Connection;
use super::play;
use super::snapshot::Node;
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Review, Stream};
use crate::entry::{Direction, Entry};
use crate::ports::Playback;

pub struct ServedSpeaker {
    entry: Entry,
    /// Once it has played into headphones, it waits for them. On a laptop, pulling their plug
    /// leaves the same device, and turns it to the loudspeakers.
    was_private: bool,
}

impl ServedSpeaker {
    pub fn new(entry: Entry) -> Self {
        Self { entry, was_private: false }
    }

    fn may_use(&mut self, sink: &Node) -> bool {
        self.was_private |= sink.is_private;
        sink.is_private == self.was_private
    }
}

impl Device<Playback> for ServedSpeaker {
    fn id(&self) -> String {
        self.entry.id.clone()
    }

    fn name(&self) -> String {
        self.entry.describe(Direction::Output)
    }

    fn rate(&self) -> u32 {
        self.entry.served_rate.unwrap_or_default()
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        let (mut server, name) = (Connection::open()?, std::ffi::CString::new(self.id())?);
        let sink =
            server.ask(&Command::GetSinkInfo(GetSinkInfo { index: None, name: Some(name) }))?;
        ensure!(self.may_use(&sink), "its headphones are unplugged");
        play::open(server, &sink.id, sink.spec.sample_rate, buffer, connect)
    }

    fn review(&mut self) -> Review {
        match watcher::latest().as_ref().and_then(|now| now.sink(&self.entry.id)) {
            Some(sink) if !self.may_use(sink) => Review::Lost,
            _ => Review::Unchanged,
        }
    }
}
