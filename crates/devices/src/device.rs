//! What every microphone and speaker can do.

use std::fmt;

use anyhow::Result;
use crossbeam_channel::Receiver;

use super::ports::{Capture, Playback};

pub type Microphone = Box<dyn Device<Capture>>;
pub type Speaker = Box<dyn Device<Playback>>;
/// Gives the port for a stream of this rate and number of channels.
pub type Connect<'a, Port> = &'a dyn Fn(u32, usize) -> Result<Port>;

/// Something that can be opened, again and again, to be joined to a [`Capture`] or a [`Playback`].
pub trait Device<Port>: Send {
    fn id(&self) -> String;
    /// For messages, such as `microphone "USB Audio"`.
    fn name(&self) -> String;
    /// The rate that it had when it was found.
    fn rate(&self) -> u32;
    /// The least buffer, in seconds, that devices of its kind usually run well with.
    fn usual_buffer(&self) -> f64;
    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>>;

    /// Ready when it is time for a [`review`](Self::review).
    fn changes(&self) -> Option<Receiver<()>> {
        None
    }

    /// Looks at what has changed in the system. It is called whether or not a stream is open.
    fn review(&mut self) -> Review {
        Review::Unchanged
    }

    /// False if it is known to be away, though no stream is open to show that.
    fn is_present(&self) -> bool {
        true
    }

    /// Whether it plays into the room, and not into another program.
    fn is_audible(&self) -> bool {
        true
    }

    /// Whether it sends nothing while there is silence, as WASAPI's loopback does.
    fn skips_silence(&self) -> bool {
        false
    }

    /// Whether it is a cable that the system has made its default speaker.
    fn takes_desktop_sound(&self) -> bool {
        false
    }

    /// For a clean stop. A virtual microphone that has to stay returns the command that removes it.
    fn finish(&mut self) -> Option<String> {
        None
    }

    /// Tells a virtual microphone which real one it stands for, and whether it is to take that one's programs.
    fn stand_for(&mut self, _microphone: &str, _routes: bool) {}

    /// The names of the programs that hear the real microphone, and not this virtual one.
    fn raw_users(&self) -> Vec<String> {
        Vec::new()
    }

    /// The names of the programs that listen to it or play into it, if it is a virtual device that can tell.
    fn users(&self) -> Option<Vec<String>> {
        None
    }
}

/// What a change in the system means for a device's stream.
#[derive(Clone, Copy, PartialEq)]
pub enum Review {
    Unchanged,
    /// It now stands for another device, on which the stream goes on.
    Moved,
    /// It now stands for another device, and must be opened again.
    Replaced,
    /// The stream was moved to where it must not be, and must be opened again.
    Astray,
    /// The stream must be closed.
    Lost,
}

/// A running stream. Dropping it stops it.
pub trait Stream: Send {
    /// Changes the buffer as it runs. Returns false if that takes reopening.
    fn resize(&mut self, _buffer: f64) -> bool {
        false
    }

    /// Called some twenty times a second, on a thread that may wait.
    fn tend(&mut self) {}
}

pub fn cannot_open(name: &str) -> String {
    format!("cannot open {name} (is another program using it? `tdc-live devices` lists the others)")
}

/// The error when another run has the virtual device with this id.
#[derive(Debug)]
pub struct Taken {
    pub id: String,
    pub process: String,
}

impl std::error::Error for Taken {}

impl fmt::Display for Taken {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        let Self { id, process } = self;
        write!(
            text,
            "another tdc-live (process {process}) is already running and provides {id}; use that one, or stop it first"
        )
    }
}
