//! How the supervisor and the owner reach the worker.

use std::thread::Thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};

use super::chains::Fitted;
use crate::engine::capture::{CaptureReader, ReferenceReader};
use crate::engine::playback::Output;

/// Far more than opening every device at once takes.
const COMMANDS: usize = 64;

pub enum Command {
    Listen(Box<CaptureReader>),
    /// While this holds, a microphone that comes is faded in once it delivers, and the old one heard till then.
    Handover(bool),
    Chain(Box<Fitted>),
    Reference(Option<Box<ReferenceReader>>),
    /// The same stream now comes from another microphone.
    NewRoom,
    Play(usize, Box<dyn Output>),
    /// While nobody listens only silence is played, so that none of it can linger in the server.
    Unheard(bool),
    Sleep,
    Stop,
}

/// What the worker has done with. It goes back, to be freed on another thread.
#[expect(dead_code, reason = "each is only dropped")]
pub enum Retired {
    Input(Box<CaptureReader>),
    Reference(Box<ReferenceReader>),
    Output(Box<dyn Output>),
    Chain(Box<Fitted>),
}

/// The worker's end.
pub struct Mailbox {
    pub commands: Receiver<Command>,
    retired: Sender<Retired>,
}

impl Mailbox {
    /// There is always room, since all that waits here is freed before each command is sent.
    pub fn retire(&self, part: Option<Retired>) {
        part.into_iter().for_each(|part| drop(self.retired.try_send(part)));
    }
}

#[derive(Clone)]
pub struct WorkerHandle {
    retired: Receiver<Retired>,
    commands: Sender<Command>,
    thread: Thread,
}

impl WorkerHandle {
    pub fn channel(thread: Thread) -> (Self, Mailbox) {
        let (commands, receiver) = crossbeam_channel::bounded(COMMANDS);
        let (retire, retired) = crossbeam_channel::bounded(2 * COMMANDS);
        (Self { retired, commands, thread }, Mailbox { commands: receiver, retired: retire })
    }

    pub fn free_retired(&self) {
        self.retired.try_iter().for_each(drop);
    }

    pub fn send(&self, command: Command) -> Result<()> {
        self.free_retired();
        let sent = self.commands.send_timeout(command, Duration::from_secs(1));
        self.thread.unpark();
        sent.map_err(|_| anyhow!("the worker has stopped"))
    }
}
