//! A microphone that is not there yet, for `--wait`.

use anyhow::{Context, Result, ensure};
use crossbeam_channel::Receiver;

use super::catalogue;
use super::device::{Connect, Device, Microphone, Review, Stream};
use super::entry::Direction;
use super::ports::Capture;

/// What call programs use. Whatever rate the microphone turns out to have is converted to it.
const RATE: u32 = 48_000;

pub struct Awaited {
    wanted: String,
    found: Option<Microphone>,
}

impl Awaited {
    pub fn new(wanted: &str) -> Self {
        Self { wanted: wanted.into(), found: None }
    }

    fn find(&self) -> Result<Microphone> {
        let entry = catalogue::look_for(Direction::Input, &self.wanted)?.context("it is absent")?;
        let entry = if self.wanted == "default" {
            catalogue::past_cable(entry).context("it is absent")?
        } else {
            entry
        };
        ensure!(entry.is_meant_by(&self.wanted) && !entry.is_virtual, "it is no microphone");
        catalogue::microphone(entry, self.wanted == "default")
    }
}

impl Device<Capture> for Awaited {
    fn id(&self) -> String {
        self.found.as_ref().map_or_else(|| self.wanted.clone(), |it| it.id())
    }

    fn name(&self) -> String {
        let absent = || format!("{} \"{}\"", Direction::Input, self.wanted);
        self.found.as_ref().map_or_else(absent, |it| it.name())
    }

    fn rate(&self) -> u32 {
        RATE
    }

    fn usual_buffer(&self) -> f64 {
        // The speakers then decide.
        0.005
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        let found = self.found.take().map_or_else(|| self.find(), Ok)?;
        self.found.insert(found).open(buffer, connect)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        self.found.as_ref()?.changes()
    }

    fn review(&mut self) -> Review {
        self.found.as_mut().map_or(Review::Unchanged, |it| it.review())
    }
}
