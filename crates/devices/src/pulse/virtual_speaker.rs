//! The output that other programs can pick. To us it is an input: we record its monitor.

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;

use super::modules::{self, Modules, RATE};
use super::record::{self, Tap};
use super::snapshot::SPEAKER;
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Microphone, Review, Stream};
use crate::ports::Capture;

/// Adds the sink. Dropping the result removes it.
pub fn virtual_speaker() -> Result<Microphone> {
    let modules = Modules::new(c"tdc-live virtual speaker", &[SPEAKER]);
    let mut device = VirtualSpeaker { modules, changes: watcher::subscribe() };
    device.install().context("cannot add the virtual speaker")?;
    Ok(Box::new(device))
}

struct VirtualSpeaker {
    modules: Modules,
    changes: Receiver<()>,
}

impl VirtualSpeaker {
    fn install(&mut self) -> Result<()> {
        let properties = "device.description=\"Clean speaker (tdc-live)\" priority.session=0";
        self.modules.install(&[SPEAKER], |server| {
            modules::load_sink(server, SPEAKER, &["front-left", "front-right"], properties)
        })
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
        if watcher::latest().is_some_and(|now| now.sink(SPEAKER).is_none()) {
            let _ = self.install();
        }
        Review::Unchanged
    }

    fn users(&self) -> Option<usize> {
        Some(watcher::latest().map_or(0, |now| now.talkers()))
    }
}
