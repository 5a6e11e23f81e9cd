//! Microphones and speakers: finding them, and the traits that they are used through.
//!
//! A device calls a port with its samples, and knows nothing of what lies behind that.

mod awaited;
#[cfg(any(test, not(target_os = "linux")))]
mod cable;
mod catalogue;
mod clip;
mod device;
mod entry;
mod mute;
mod native;
#[cfg(not(target_os = "linux"))]
mod no_pulse;
mod ports;
#[cfg(target_os = "linux")]
mod pulse;

#[cfg(not(target_os = "linux"))]
use no_pulse as pulse;

pub use awaited::Awaited;
pub use catalogue::{find, list, look_for, microphone, past_cable, speaker, with_id};
pub use clip::Clip;
pub use device::{Connect, Device, Microphone, Review, Speaker, Stream, Taken, cannot_open};
pub use entry::{Direction, Entry};
pub use mute::Mute;
pub use ports::{Capture, CapturePort, Outlet, Playback, PlaybackPort, Queue, StreamStatus};
pub use pulse::{
    can_add_microphone, clear_dead_speaker, default_speaker, loopback, virtual_microphone,
    virtual_speaker,
};
