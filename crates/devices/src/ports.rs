//! What a device's audio thread calls. None of it may allocate, lock or block.
//!
//! Times are seconds on the clock of [`tdc_system::now`].

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use tdc_system::AtomicF64;

pub type Capture = Box<dyn CapturePort>;
pub type Playback = Box<dyn PlaybackPort>;

/// Where a microphone puts what it hears.
pub trait CapturePort: Send {
    fn status(&self) -> &Arc<StreamStatus>;
    /// Frames that can be pushed without loss. A source that can wait should ask.
    fn room(&self) -> usize;
    /// Takes the interleaved frames that were captured up to `now`.
    fn push(&mut self, now: f64, samples: &mut dyn ExactSizeIterator<Item = f32>);
}

/// Where a speaker gets what it plays.
pub trait PlaybackPort: Send {
    fn status(&self) -> &Arc<StreamStatus>;
    /// How many frames can be filled now without causing a gap.
    fn ready(&self) -> usize;
    /// Whether its two channels can differ.
    fn is_stereo(&self) -> bool;
    /// Calls `put` with the left and right sample of each of the next `frames`.
    fn fill(&mut self, now: f64, frames: usize, put: &mut dyn FnMut([f32; 2]));
}

/// How a stream is doing, as its own threads report it.
#[derive(Default)]
pub struct StreamStatus {
    alive: AtomicBool,
    failed: AtomicBool,
    glitched: AtomicBool,
    /// The device can wait for samples, and keeps all the slack in a queue of its own.
    pub can_wait: AtomicBool,
    /// Seconds between callbacks, if the device says. It serves until they have been timed.
    pub period: AtomicF64,
    /// Seconds that the device holds after a callback has filled it.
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
