//! What the supervisor tells a playback of how much to keep in hand.

use tdc_system::AtomicF64;

/// Seconds of spare audio to keep in hand.
#[derive(Default)]
pub struct Margins {
    /// In a ring. A queue's comes of its buffer.
    pub ring: AtomicF64,
    /// In either, on top of that. It changes only in a pause.
    pub reserve: AtomicF64,
}
