//! Whichever real speaker is the default: to play into, or to hear as an echo's reference.

use anyhow::{Context, Result};

use super::connection::Connection;
use super::play;
use super::record::{self, Tap};
use super::snapshot::{Node, Snapshot};
use super::streams::USUAL_BUFFER;
use super::{defaults, modules, watcher};
use crate::device::{Connect, Device, Review, Stream};
use crate::entry::Direction;
use crate::ports::{Capture, Playback};

pub struct RealSpeaker {
    sink: Option<Node>,
    /// An input that is this speaker's own monitor would be cancelled whole.
    microphone: Option<String>,
}

impl RealSpeaker {
    pub fn new(microphone: Option<&str>) -> Result<Self> {
        let mut this = Self { sink: None, microphone: microphone.map(Into::into) };
        this.follow(&Snapshot::take(&mut Connection::open()?)?);
        Ok(this)
    }

    fn follow(&mut self, now: &Snapshot) -> Review {
        let is_microphone = |sink: &Node| sink.twin.is_some() && sink.twin == self.microphone;
        let sink = defaults::speaker(now).filter(|sink| !is_microphone(sink));
        let before = std::mem::replace(&mut self.sink, sink.cloned());
        match (before, sink) {
            (before, Some(sink)) if before.as_ref().is_none_or(|it| it.id != sink.id) => {
                Review::Replaced
            }
            (Some(_), None) => Review::Lost,
            _ => Review::Unchanged,
        }
    }

    fn sink(&self) -> Result<&Node> {
        self.sink.as_ref().context(match &self.microphone {
            Some(id) if id.ends_with(".monitor") => {
                "there is none but the one whose monitor is the input"
            }
            _ => "there is none",
        })
    }
}

/// How a speaker is opened for each kind of port.
trait Way: Sized {
    fn open(sink: &Node, buffer: f64, connect: Connect<Self>) -> Result<Box<dyn Stream>>;
}

impl Way for Playback {
    fn open(sink: &Node, buffer: f64, connect: Connect<Self>) -> Result<Box<dyn Stream>> {
        play::open(Connection::open()?, &sink.id, sink.spec.sample_rate, buffer, connect)
    }
}

impl Way for Capture {
    fn open(sink: &Node, buffer: f64, connect: Connect<Self>) -> Result<Box<dyn Stream>> {
        let monitor = sink.twin.as_ref().context("it has no monitor")?;
        Ok(record::open(monitor, Tap::Reference, buffer, connect)?.0)
    }
}

impl<Port: Way> Device<Port> for RealSpeaker {
    fn id(&self) -> String {
        self.sink.as_ref().map_or("default".into(), |sink| sink.id.clone())
    }

    fn name(&self) -> String {
        let name = self.sink.as_ref().map_or("default", |sink| &sink.name);
        format!("{} \"{name}\"", Direction::Output)
    }

    fn rate(&self) -> u32 {
        modules::RATE
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>> {
        Port::open(self.sink()?, buffer, connect)
    }

    fn review(&mut self) -> Review {
        watcher::latest().map_or(Review::Unchanged, |now| self.follow(&now))
    }
}
