//! What every microphone and speaker can do.

use anyhow::Result;

use super::ports::{Capture, Playback};

pub type Microphone = Box<dyn Device<Capture>>;
pub type Speaker = Box<dyn Device<Playback>>;
/// Gives the port for a stream of this rate and number of channels.
pub type Connect<'a, Port> = &'a dyn Fn(u32, usize) -> Result<Port>;

/// Something that can be opened, again and again, to call a [`Capture`] or a [`Playback`].
pub trait Device<Port>: Send {
    /// For messages, such as `microphone "USB Audio"`.
    fn name(&self) -> String;
    /// The rate that it had when it was found.
    fn rate(&self) -> u32;
    /// The least buffer, in seconds, that devices of its kind usually run well with.
    fn usual_buffer(&self) -> f64;
    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>>;
}

/// A running stream. Dropping it stops it.
pub trait Stream: Send {
    /// Changes the buffer as it runs. Returns false if that takes reopening.
    fn resize(&mut self, _buffer: f64) -> bool {
        false
    }
}

pub fn cannot_open(name: &str) -> String {
    format!("cannot open {name} (is another program using it? `tdc-live devices` lists the others)")
}
