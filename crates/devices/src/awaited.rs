//! A microphone that is not there yet, for `--wait`.

use anyhow::{Context, Result, ensure};
use crossbeam_channel::Receiver;
use tdc_system::now;

use super::catalogue;
use super::device::{Connect, Device, Microphone, Review, Stream};
use super::entry::Direction;
use super::ports::Capture;

/// What call programs use. Whatever rate the microphone turns out to have is converted to it.
const RATE: u32 = 48_000;
/// While nothing opens it, it is looked for this many seconds apart.
const LOOKING: f64 = 1.0;

pub struct Awaited {
    wanted: String,
    /// What it was called when it was last there. `wanted` is then its whole id.
    known_as: Option<String>,
    found: Option<Microphone>,
    looked_at: f64,
}

impl Awaited {
    pub fn new(wanted: &str, known_as: Option<String>) -> Self {
        Self { wanted: wanted.into(), known_as, found: None, looked_at: now() }
    }

    fn find(&self) -> Result<Microphone> {
        let entry = match self.known_as {
            Some(_) => catalogue::with_id(&self.wanted),
            None => catalogue::look_for(Direction::Input, &self.wanted)?,
        };
        let entry = entry.context("it is absent")?;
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
        let absent = || {
            format!("{} \"{}\"", Direction::Input, self.known_as.as_ref().unwrap_or(&self.wanted))
        };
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
        self.looked_at = now();
        let found = self.found.take().map_or_else(|| self.find(), Ok)?;
        self.found.insert(found).open(buffer, connect)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        self.found.as_ref()?.changes()
    }

    fn is_present(&self) -> bool {
        self.found.as_ref().is_some_and(|it| it.is_present())
    }

    fn review(&mut self) -> Review {
        if self.found.is_none() && now() - self.looked_at > LOOKING {
            (self.found, self.looked_at) = (self.find().ok(), now());
        }
        self.found.as_mut().map_or(Review::Unchanged, |it| it.review())
    }
}
