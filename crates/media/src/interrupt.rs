//! Whether Ctrl-C abandons the outputs, or only ends the input.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static FINISHES: AtomicBool = AtomicBool::new(false);

/// From now on the caller handles Ctrl-C, so drafts and runs of ffmpeg that are begun outlive it.
pub fn finish_on_interrupt() {
    FINISHES.store(true, Relaxed);
}

pub fn finishes() -> bool {
    FINISHES.load(Relaxed)
}
