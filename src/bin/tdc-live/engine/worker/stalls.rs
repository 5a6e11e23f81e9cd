//! Notices that the sound which waits for the worker is old, as after the program was suspended.
//!
//! A sound server keeps seconds of it, and does not say how old it is. So the whole stream is given up.

use crate::engine::shared::timing::STALL;

/// Some microphones stutter for this many seconds whenever they are opened.
const STARTING: f64 = 1.0;

#[derive(Default)]
pub struct Stalls {
    /// When this stream's first block was taken, and its latest.
    blocks: Option<[f64; 2]>,
    /// The last stream was given up as it started, so another such stall is the microphone's way.
    forgives_start: bool,
}

impl Stalls {
    pub fn begin_stream(&mut self) {
        self.blocks = None;
    }

    pub fn note_block(&mut self, now: f64) {
        self.blocks.get_or_insert([now; 2])[1] = now;
    }

    pub fn has_stalled(&mut self, now: f64) -> bool {
        let Some([first, last]) = self.blocks.filter(|[_, last]| now - last > STALL) else {
            return false;
        };
        let is_starting = last - first < STARTING;
        let was_forgiven = std::mem::replace(&mut self.forgives_start, is_starting);
        !(is_starting && was_forgiven)
    }
}
