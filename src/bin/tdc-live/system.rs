//! What the program needs of the operating system: clocks, threads and their priority.

mod atomic;

use std::sync::LazyLock;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result};

pub use atomic::AtomicF64;

/// Seconds on the one steady clock that all threads share.
pub fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}

pub fn spawn(name: &str, run: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    thread::Builder::new()
        .name(name.into())
        .spawn(run)
        .context("cannot start a thread; raise the limit on memory or processes")
}

/// Processor time that all threads have used, where the system tells.
pub fn processor_seconds() -> Option<f64> {
    #[cfg(unix)]
    {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
        Some(time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9)
    }
    #[cfg(not(unix))]
    None
}

/// Asks for real-time priority for this thread. A refusal is no error: the buffer grows if it must.
pub fn raise_priority() {
    #[cfg(unix)]
    {
        /// Just under PulseAudio's own threads, which ours depend on.
        const PRIORITY: i32 = 4;
        // SAFETY: `sched_param` is plain integers, for which zero is valid, and the calls only read
        // it. No safe wrapper among our dependencies sets a thread's policy.
        unsafe {
            let mut parameters: libc::sched_param = std::mem::zeroed();
            parameters.sched_priority =
                PRIORITY.max(libc::sched_get_priority_min(libc::SCHED_FIFO));
            libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters);
        }
    }
}
