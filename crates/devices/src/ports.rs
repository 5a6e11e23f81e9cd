//! Where sound passes between a device and the engine. No port or queue may allocate, lock or block.
//!
//! Times are seconds on the clock of [`tdc_system::now`].

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;

use tdc_system::AtomicF64;

pub type Capture = Box<dyn CapturePort>;
pub type Playback = Box<dyn Outlet>;

/// Where a microphone puts what it hears.
pub trait CapturePort: Send {
    fn status(&self) -> &Arc<StreamStatus>;
    /// Frames that can be pushed without loss. A source that can wait should ask.
    fn room(&self) -> usize;
    /// Takes the interleaved frames that were captured up to `now`.
    fn push(&mut self, now: f64, samples: &mut dyn ExactSizeIterator<Item = f32>);
}

/// The engine's output, which a speaker takes in one of two ways.
pub trait Outlet: Send {
    fn status(&self) -> &Arc<StreamStatus>;
    /// Whether it has two channels, and not one.
    fn is_stereo(&self) -> bool;
    /// For a sound card, whose callback asks for samples.
    fn pull(self: Box<Self>) -> Result<Box<dyn PlaybackPort>>;
    /// For a device with a queue of its own, which the worker then writes to.
    fn push(self: Box<Self>, queue: Box<dyn Queue>) -> Result<()>;
}

/// What a sound server has yet to play.
pub trait Queue: Send {
    /// The seconds in it. `None` if it has no clock, and passes samples on as they come.
    fn level(&mut self) -> Option<f64>;
    /// Takes interleaved frames.
    fn write(&mut self, samples: &[f32]);
}

/// Where a sound card gets what it plays.
pub trait PlaybackPort: Send {
    fn status(&self) -> &Arc<StreamStatus>;
    /// Calls `put` with the left and right sample of each of the next `frames`.
    fn fill(&mut self, now: f64, frames: usize, put: &mut dyn FnMut([f32; 2]));
}

/// How a stream is doing, as its own threads report it.
#[derive(Default)]
pub struct StreamStatus {
    alive: AtomicBool,
    failed: AtomicBool,
    glitched: AtomicBool,
    /// Seconds that a [`Queue`] should hold at its lowest.
    pub spare: AtomicF64,
    /// Seconds between callbacks, if the device says. It serves until they have been timed.
    pub period: AtomicF64,
    /// Seconds that the device holds after a callback has filled it, or behind its queue.
    pub buffered: AtomicF64,
}

impl StreamStatus {
    /// The stream is over.
    pub fn fail(&self) {
        self.failed.store(true, Relaxed);
    }

    /// The device ran dry or overflowed, but goes on.
    pub fn glitch(&self) {
        self.glitched.store(true, Relaxed);
    }

    pub fn take_glitch(&self) -> bool {
        self.glitched.swap(false, Relaxed)
    }

    pub fn beat(&self) {
        self.alive.store(true, Relaxed);
    }

    /// Whether it has called back since this was last asked.
    pub fn take_beat(&self) -> bool {
        self.alive.swap(false, Relaxed)
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }
}
