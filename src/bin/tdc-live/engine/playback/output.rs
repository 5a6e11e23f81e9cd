//! The worker's end of a speaker.

use crate::engine::shared::timing::Arrival;

/// It never waits: what the speaker does not take is dropped.
pub trait Output: Send {
    fn send(&mut self, block: &[f32], arrival: Arrival);
}
