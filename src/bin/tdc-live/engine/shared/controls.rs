//! What the user may change while it runs.
//!
//! These are atomics that the worker reads at each block. So no flood of changes can fill a queue,
//! and each holds through sleep and through a change of microphone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use tdc_system::AtomicF64;

#[derive(Default)]
pub struct Controls {
    pub mu: AtomicF64,
    pub bypassed: AtomicBool,
    pub muted: AtomicBool,
    /// The noise estimate is held as it is, or is that of a recording.
    pub frozen: AtomicBool,
    pub fixed: AtomicBool,
    /// How often the user has asked to start afresh.
    pub relearnings: AtomicU32,
}

impl Controls {
    pub fn relearn(&self) {
        self.frozen.store(false, Relaxed);
        self.fixed.store(false, Relaxed);
        self.relearnings.fetch_add(1, Relaxed);
    }

    pub fn is_learning(&self) -> bool {
        !self.frozen.load(Relaxed) && !self.fixed.load(Relaxed)
    }
}
