//! Whichever real speaker is the default: to play into, or to hear as an echo's reference.

use anyhow::{Context, Result};

use super::connection::Connection;
use super::play::{self, Purpose};
use super::record::{self, Tap};
use super::snapshot::{Node, Snapshot};
use super::streams::USUAL_BUFFER;
use super::{modules, watcher};
use crate::device::{Connect, Device, Review, Stream};
use crate::entry::Direction;
use crate::ports::{Capture, Playback};

pub struct RealSpeaker {
    sink: Option<Node>,
    /// The last one that there was.
    last_id: String,
    /// A microphone that is only this speaker's monitor would be cancelled whole.
    microphone: Option<String>,
}

impl RealSpeaker {
    pub fn new(microphone: Option<&str>) -> Result<Self> {
        let mut this =
            Self { sink: None, last_id: String::new(), microphone: microphone.map(Into::into) };
        this.follow(&Snapshot::take(&mut Connection::open()?)?);
        Ok(this)
    }

    fn follow(&mut self, now: &Snapshot) -> Review {
        let default = self.microphone.as_ref().and(now.default_microphone()).map(|it| &it.id);
        let mut origins = self.microphone.iter().chain(default).flat_map(|id| now.origins(id));
        let sink = now
            .real_speaker(&self.last_id)
            .filter(|sink| !origins.any(|it| it.twin.as_ref() == Some(&sink.id)));
        let before = std::mem::replace(&mut self.sink, sink.cloned());
        match (before, sink) {
            (before, Some(sink)) if before.as_ref().is_none_or(|it| it.id != sink.id) => {
                self.last_id.clone_from(&sink.id);
                Review::Replaced
            }
            (Some(_), None) => Review::Lost,
            _ => Review::Unchanged,
        }
    }

    fn sink(&self) -> Result<&Node> {
        self.sink.as_ref().context("there is none")
    }
}

/// How a speaker is opened for each kind of port.
trait Way: Sized {
    fn open(sink: &Node, buffer: f64, connect: Connect<Self>) -> Result<Box<dyn Stream>>;
}

impl Way for Playback {
    fn open(sink: &Node, buffer: f64, connect: Connect<Self>) -> Result<Box<dyn Stream>> {
        play::open(
            Connection::open()?,
            &sink.id,
            sink.spec.sample_rate,
            Purpose::Speaker,
            buffer,
            connect,
        )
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
