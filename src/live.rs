//! The live engine: microphone → `capture` → `worker` → `playback` and `recorder`.
//!
//! Outside `devices` and `session` no part reads a clock or starts a thread, so the tests can give
//! them simulated ones. Times are seconds, as `f64`.

mod capture;
mod cushion;
pub mod devices;
mod engine;
mod link;
mod meters;
mod mixer;
mod outlet;
mod playback;
mod recorder;
mod recurring;
mod resampler;
mod session;
#[cfg(test)]
mod simulation;
mod steering;
mod supervisor;
mod system;
mod worker;

pub use engine::Plan;
pub use meters::{BARS, Bar, Meters, bar_hz};
pub use recorder::Recorded;
pub use session::Session;
pub use system::processor_seconds;
pub use worker::Control;

/// A pause this long is a stall. No buffer should cover it, so it says nothing about their size.
const STALL: f64 = 0.4;
