//! Real-time priority on macOS and Windows, which grant it to any program that asks.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// A block, as frames at a rate: the period that the scheduler is told to expect.
const BLOCK: (u32, u32) = (240, 48_000);

static GRANTED: AtomicBool = AtomicBool::new(false);

pub fn prepare_priority() {}

/// For the calling thread. A refusal is no error: the buffer grows if it must.
pub fn raise_priority() {
    let promoted = audio_thread_priority::promote_current_thread_to_real_time(BLOCK.0, BLOCK.1);
    GRANTED.fetch_or(promoted.is_ok(), Relaxed);
}

pub fn has_priority() -> bool {
    GRANTED.load(Relaxed)
}
