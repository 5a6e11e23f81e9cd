//! How the supervisor and the session reach the worker.

use std::thread::Thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};

use crate::engine::capture::CaptureReader;
use crate::engine::playback::PlaybackWriter;

/// Far more than opening every device at once takes.
const COMMANDS: usize = 64;

pub enum Command {
    Listen(Box<CaptureReader>),
    /// The same stream now comes from another microphone.
    NewRoom,
    Play(usize, Box<PlaybackWriter>),
    /// While nobody listens only silence is played, so that none of it can linger in the server.
    Unheard(bool),
    Sleep,
    Stop,
}

#[derive(Clone)]
pub struct WorkerHandle {
    commands: Sender<Command>,
    thread: Thread,
}

impl WorkerHandle {
    pub fn channel(thread: Thread) -> (Self, Receiver<Command>) {
        let (commands, receiver) = crossbeam_channel::bounded(COMMANDS);
        (Self { commands, thread }, receiver)
    }

    pub fn send(&self, command: Command) -> Result<()> {
        let sent = self.commands.send_timeout(command, Duration::from_secs(1));
        self.thread.unpark();
        sent.map_err(|_| anyhow!("the worker has stopped"))
    }
}
