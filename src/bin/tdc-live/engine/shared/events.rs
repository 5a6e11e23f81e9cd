//! What the engine reports, from threads that may allocate. The commands put it into words.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, Sender};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A device, by its name, and what became of it.
    Device(String, Change),
    /// In seconds.
    BufferGrew(f64),
    BufferShrank(f64),
    /// The worker is slower than the microphone.
    Overloaded,
    /// The speaker was turned down.
    Feedback,
    /// The microphone with this name has given nothing but zeros.
    OnlyZeros(String),
    /// Echo is to be cancelled, but its reference cannot be opened, for this cause.
    NoReference(String),
    /// The virtual microphone was found muted, or the mixer has changed that.
    Muted(bool),
    /// The run has ended, but its virtual microphone stays. This command removes it.
    LeftMuted(String),
    /// The cable has become the system's default speaker, or is that no longer.
    CableIsSpeaker(bool),
    RecordingContinues(PathBuf),
    RecordingFailed(RecordingFailure),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// It has taken another's place.
    Chosen,
    Arrived,
    Returned,
    Disconnected,
    Unresponsive,
    Unopenable {
        was_here: bool,
    },
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "recording stopped: cannot write {path}: {cause}; its first {seconds:.1} s are safe. If the disk is full, free some space or record elsewhere"
)]
pub struct RecordingFailure {
    pub path: PathBuf,
    pub cause: String,
    pub seconds: f64,
}

#[derive(Clone)]
pub struct Events(Sender<Event>);

impl Events {
    pub fn channel() -> (Self, Receiver<Event>) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (Self(sender), receiver)
    }

    pub fn report(&self, event: Event) {
        log::debug!("{event:?}");
        // Nobody listens once the session is over.
        let _ = self.0.send(event);
    }
}
