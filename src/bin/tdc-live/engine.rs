//! The live engine: microphone → `capture` → `worker`, which runs the chain → `playback` and `recorder`.
//!
//! The `supervisor` keeps the streams open, and `shared` lies under them all. Only `running` reads
//! a clock or starts a thread, so the tests can give the rest simulated ones. Times are seconds.

mod assembly;
mod capture;
mod playback;
mod recorder;
mod running;
mod shared;
#[cfg(test)]
mod simulation;
mod supervisor;
mod switchboard;
mod worker;

pub use assembly::Plan;
pub use capture::Mixing;
pub use recorder::{Recorded, Recording};
pub use running::{Ending, Running};
pub use shared::controls::Controls;
pub use shared::events::{Change, Event};
pub use shared::meters::{BARS, Bar, Meters, bar_hz};
pub use shared::resampler::Resampler;
pub use shared::role::Role;
pub use supervisor::{Buffering, Devices, End};
