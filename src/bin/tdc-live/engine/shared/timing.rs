//! The sizes that the stages agree on.

/// A pause this long is a stall. No buffer should cover it, so it says nothing about their size.
pub const STALL: f64 = 0.4;

/// The stream as the worker sees it, whatever rates the devices have.
#[derive(Clone, Copy)]
pub struct Timing {
    pub rate: u32,
    /// One, or two for the virtual speaker.
    pub channels: usize,
    /// In frames.
    pub block_len: usize,
    /// That of the first chain.
    pub look_ahead: usize,
}

/// No chain looks further ahead, in blocks of 5 ms: `best` does by ten, and may wait for one more.
pub const MOST_AHEAD: usize = 11;

impl Timing {
    /// In frames.
    pub fn most_ahead(self) -> usize {
        MOST_AHEAD * (self.rate as usize / 200)
    }

    pub fn seconds(self, frames: usize) -> f64 {
        frames as f64 / f64::from(self.rate)
    }
}

/// How a block came from the microphone, in seconds.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub now: f64,
    /// When its last frame was captured.
    pub captured_at: f64,
    /// The sound that waits behind it.
    pub backlog: f64,
    /// The longest usual wait between the microphone's deliveries, once that is known.
    pub interval: Option<f64>,
}
