//! What the program needs of the operating system. Each system's own ways are in its own files.

mod atomic;
#[cfg_attr(not(target_os = "linux"), path = "system/nameless_elsewhere.rs")]
pub mod nameless;
#[cfg_attr(unix, path = "system/unix.rs")]
#[cfg_attr(windows, path = "system/windows.rs")]
mod os;
#[cfg_attr(not(target_os = "linux"), path = "system/priority_elsewhere.rs")]
mod priority;
mod threads;

pub use atomic::AtomicF64;
pub use os::*;
pub use priority::{has_priority, prepare_priority, raise_priority, raise_workers_priority};
pub use threads::{now, spawn};
