//! How a running engine is changed: other controls, another chain, or another microphone.

use anyhow::{Context, Result};
use crossbeam_channel::{Sender, bounded};
use tdc_devices::Microphone;
use tdc_live::Chain;

use super::shared::controls::{Controls, Publisher};
use super::shared::timing::Timing;
use super::worker::{Command, Fitted, WorkerHandle};

/// A microphone for the supervisor, and where it says how that went.
pub type NewInput = (Microphone, Sender<Result<()>>);

pub struct Switchboard {
    pub(super) controls: Publisher,
    pub(super) worker: WorkerHandle,
    pub(super) inputs: Sender<NewInput>,
    /// Has the supervisor look at the controls now, and not at its next tick.
    pub(super) nudges: Sender<()>,
    pub(super) timing: Timing,
}

impl Switchboard {
    pub fn publish(&mut self, controls: Controls) {
        self.controls.publish(controls);
        let _ = self.nudges.try_send(());
    }

    /// It must be built for the layout of the first. It is faded in within a second or two.
    pub fn change_chain(&self, chain: Chain) -> Result<()> {
        self.worker.send(Command::Chain(Fitted::new(chain, self.timing)))
    }

    /// If it cannot be opened, the old one goes on.
    pub fn change_input(&self, microphone: Microphone) -> Result<()> {
        let (report, outcome) = bounded(1);
        let sent = self.inputs.send((microphone, report)).ok();
        sent.and_then(|()| outcome.recv().ok()).context("tdc-live is stopping")?
    }
}
