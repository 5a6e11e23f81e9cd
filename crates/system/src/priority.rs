//! Real-time priority on Linux: from the kernel if it allows, and otherwise from RealtimeKit.
//!
//! A refusal is no error: the buffer grows if it must.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use audio_thread_priority::{
    RtPriorityThreadInfo, get_current_thread_info, promote_thread_to_real_time,
};
use crossbeam_channel::Sender;

use super::threads::spawn;

/// Just under PulseAudio's own threads, which ours depend on.
const PRIORITY: i32 = 4;
/// RealtimeKit has the kernel kill a program whose thread runs for 200 ms without a pause. The
/// kernel warns first, after this many milliseconds.
const WARNING_MS: u32 = 100;

static REQUESTS: OnceLock<Sender<RtPriorityThreadInfo>> = OnceLock::new();
static GRANTED: AtomicBool = AtomicBool::new(false);
/// The one thread that can be kept busy for so long.
static WORKER: AtomicI32 = AtomicI32::new(0);

/// Starts the thread that talks to RealtimeKit, so that no audio thread has to wait for it.
pub fn prepare_priority() {
    let (requests, queue) = crossbeam_channel::bounded(16);
    // SAFETY: the handler makes one system call and touches only atomics.
    let guarded = unsafe { signal_hook::low_level::register(libc::SIGXCPU, give_up) };
    if guarded.is_ok() && REQUESTS.set(requests).is_ok() {
        let _ = spawn("priority", move || {
            for thread in queue {
                if promote_thread_to_real_time(thread, WARNING_MS, 1_000).is_ok() {
                    GRANTED.store(true, Relaxed);
                }
            }
        });
    }
}

/// For the calling thread. It neither allocates nor waits.
pub fn raise_priority() {
    if set_policy(0, libc::SCHED_FIFO, PRIORITY) {
        GRANTED.store(true, Relaxed);
    } else if let (Some(requests), Ok(thread)) = (REQUESTS.get(), get_current_thread_info()) {
        let _ = requests.try_send(thread);
    }
}

/// As [`raise_priority`], for the thread that filters.
pub fn raise_workers_priority() {
    WORKER.store(rustix::thread::gettid().as_raw_pid(), Relaxed);
    raise_priority();
}

pub fn has_priority() -> bool {
    GRANTED.load(Relaxed)
}

/// A filter that cannot keep up goes on at ordinary priority, and its recording is not lost.
fn give_up() {
    set_policy(WORKER.load(Relaxed), libc::SCHED_OTHER, 0);
    GRANTED.store(false, Relaxed);
}

fn set_policy(thread: i32, policy: i32, priority: i32) -> bool {
    // SAFETY: `sched_param` is plain integers, for which zero is valid, and the call only reads it.
    // No safe wrapper among our dependencies sets a thread's policy.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority;
        libc::sched_setscheduler(thread, policy | libc::SCHED_RESET_ON_FORK, &parameters) == 0
    }
}
