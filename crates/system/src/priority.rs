//! Real-time priority on Linux: from the kernel if it allows, and otherwise from RealtimeKit.
//!
//! A refusal is no error: the buffer grows if it must. Priority belongs to the process, so all
//! engines in it share this.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};
use std::thread::{self, Thread};
use std::time::Duration;

use anyhow::Result;
use dbus::blocking::Connection;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::threads::spawn;

/// Just under PulseAudio's own threads, which ours depend on.
const PRIORITY: i32 = 4;
/// RealtimeKit has the kernel kill a program whose thread runs for 200 ms without a pause. The
/// kernel warns at the first of these times, in microseconds.
const WARNING_US: u64 = 100_000;
const LIMIT_US: u64 = 200_000;
/// RealtimeKit may demote every thread after a suspend, and then refuses all for five minutes.
const RETRY: Duration = Duration::from_secs(10);
const RETRIES_BETWEEN_REFUSALS: u32 = 6;

/// The ids of the threads that want it, and 0 in a free place.
static THREADS: [AtomicI32; 32] = [const { AtomicI32::new(0) }; 32];
static KEEPER: OnceLock<Option<Thread>> = OnceLock::new();
/// A thread has been kept busy for too long.
static GAVE_UP: AtomicBool = AtomicBool::new(false);

/// Starts the thread that talks to RealtimeKit, so that no audio thread has to wait for it.
pub fn prepare_priority() {
    KEEPER.get_or_init(|| {
        // SAFETY: the handler makes only system calls, and touches only atomics.
        unsafe { signal_hook::low_level::register(libc::SIGXCPU, give_up) }.ok()?;
        Some(spawn("priority", keep).ok()?.thread().clone())
    });
}

/// For the calling thread. It neither allocates nor waits.
pub fn raise_priority() {
    let id = rustix::thread::gettid().as_raw_pid();
    if !GAVE_UP.load(Relaxed) {
        set_policy(id, libc::SCHED_FIFO, PRIORITY);
    }
    THREADS.iter().any(|place| place.compare_exchange(0, id, Relaxed, Relaxed).is_ok());
    KEEPER.get().into_iter().flatten().for_each(Thread::unpark);
}

/// Whether every audio thread has it now.
pub fn has_priority() -> bool {
    living().next().is_some() && living().all(is_real_time)
}

/// It frees the places of threads that have ended.
fn living() -> impl Iterator<Item = i32> {
    THREADS.iter().filter_map(|place| {
        let id = place.load(Relaxed);
        let is_alive = id != 0 && Path::new(&format!("/proc/self/task/{id}")).exists();
        if !is_alive {
            let _ = place.compare_exchange(id, 0, Relaxed, Relaxed);
        }
        is_alive.then_some(id)
    })
}

fn keep() {
    let (mut asked, mut rounds) = (Vec::new(), 0);
    loop {
        thread::park_timeout(RETRY);
        rounds = (rounds + 1) % RETRIES_BETWEEN_REFUSALS;
        let lacking: Vec<i32> = living().filter(|id| !is_real_time(*id)).collect();
        // RealtimeKit allows only so many requests, so one that failed is repeated seldom.
        asked.retain(|id| rounds != 0 && lacking.contains(id));
        for id in lacking {
            let is_settled = GAVE_UP.load(Relaxed)
                || asked.contains(&id)
                || set_policy(id, libc::SCHED_FIFO, PRIORITY);
            if !is_settled && (ask_realtime_kit(id).is_err() || !is_real_time(id)) {
                asked.push(id);
            }
        }
    }
}

fn ask_realtime_kit(thread: i32) -> Result<()> {
    const KIT: &str = "org.freedesktop.RealtimeKit1";
    let bus = Connection::new_system()?;
    let maximum = getrlimit(Resource::Rttime).maximum.unwrap_or(LIMIT_US).min(LIMIT_US);
    let limit = Rlimit { current: Some(WARNING_US.min(maximum / 2)), maximum: Some(maximum) };
    setrlimit(Resource::Rttime, limit)?;
    let kit = bus.with_proxy(KIT, "/org/freedesktop/RealtimeKit1", Duration::from_secs(5));
    Ok(kit.method_call(KIT, "MakeThreadRealtime", (thread as u64, PRIORITY as u32))?)
}

/// A filter that cannot keep up goes on at ordinary priority, and its recording is not lost.
fn give_up() {
    GAVE_UP.store(true, Relaxed);
    for id in THREADS.iter().map(|place| place.load(Relaxed)).filter(|id| *id != 0) {
        set_policy(id, libc::SCHED_OTHER, 0);
    }
}

fn is_real_time(thread: i32) -> bool {
    // SAFETY: it takes and gives plain integers.
    let policy = unsafe { libc::sched_getscheduler(thread) } & !libc::SCHED_RESET_ON_FORK;
    [libc::SCHED_FIFO, libc::SCHED_RR].contains(&policy)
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
