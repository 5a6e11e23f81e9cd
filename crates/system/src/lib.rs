//! What the program needs of the operating system. Each system's own ways are in its own files.

mod atomic;
pub mod memory;
#[cfg(target_os = "linux")]
pub mod nameless;
#[cfg(not(target_os = "linux"))]
pub mod nameless_elsewhere;
#[cfg(target_os = "linux")]
mod priority;
#[cfg(not(target_os = "linux"))]
mod priority_elsewhere;
mod threads;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(not(target_os = "linux"))]
pub use nameless_elsewhere as nameless;
#[cfg(not(target_os = "linux"))]
use priority_elsewhere as priority;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

pub use atomic::AtomicF64;
pub use priority::{has_priority, prepare_priority, raise_priority};
pub use threads::{now, spawn};

/// Why a microphone is likely to give nothing but zeros on this system.
pub const ZEROS_CAUSE: &str = if cfg!(target_os = "macos") {
    "allow your terminal to use it, in System Settings > Privacy & Security > Microphone"
} else if cfg!(windows) {
    "let desktop apps use it, in Settings > Privacy & security > Microphone"
} else {
    "it is probably muted, in the mixer or by a switch of its own"
};
