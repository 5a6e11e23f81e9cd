//! Threads, and the clock that they share.

use std::sync::LazyLock;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result};

/// Seconds on one steady clock.
pub fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

pub fn spawn<T: Send + 'static>(
    name: &str,
    run: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    thread::Builder::new()
        .name(name.into())
        .spawn(run)
        .context("cannot start a thread; raise the limit on memory or processes")
}
