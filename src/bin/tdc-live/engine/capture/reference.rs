//! The echo's reference, read in step with the microphone.
//!
//! The canceller needs the two streams to keep their distance, with the reference ahead. So a block
//! that is late is made up for, and the distance changes only when two clocks have drifted apart.

use super::reader::CaptureReader;

/// The longest that the microphone is held up for a late block, in seconds.
const PATIENCE: f64 = 0.005;
/// The distance is judged over this many seconds, and at first over less.
const SPAN: f64 = 2.0;
const FIRST_SPAN: f64 = 0.2;
/// A reference that always has this many seconds waiting is read too late.
const MOST_SPARE: f64 = 0.012;
/// One that is late for this share of the blocks is read too early.
const MOST_LATE: f64 = 0.05;

pub struct ReferenceReader {
    reader: CaptureReader,
    block_seconds: f64,
    late_since: Option<f64>,
    /// Blocks for which silence stood in, and which are dropped when they come.
    owed: u32,
    /// Of the span under way: its seconds so far and in all, those that were late, and the least spare.
    elapsed: f64,
    span: f64,
    late: f64,
    least_spare: f64,
}

impl ReferenceReader {
    pub fn new(reader: CaptureReader, block_seconds: f64) -> Self {
        let least_spare = f64::INFINITY;
        Self {
            reader,
            block_seconds,
            late_since: None,
            owed: 0,
            elapsed: 0.0,
            span: FIRST_SPAN,
            late: 0.0,
            least_spare,
        }
    }

    /// Fills `block`, if need be with silence, or returns false if it is worth waiting.
    ///
    /// `microphone_backlog` is what waits there after the block that this one is for.
    pub fn next_block(&mut self, block: &mut [f32], now: f64, microphone_backlog: f64) -> bool {
        while self.owed > 0 && self.reader.next_block(block) {
            self.owed -= 1;
        }
        if self.owed == 0 && self.reader.next_block(block) {
            self.late_since = None;
            self.least_spare = self.least_spare.min(self.reader.backlog() - microphone_backlog);
        } else if now - *self.late_since.get_or_insert(now) < PATIENCE && self.owed == 0 {
            return false;
        } else {
            block.fill(0.0);
            (self.owed, self.late) = (self.owed + 1, self.late + self.block_seconds);
        }
        self.elapsed += self.block_seconds;
        if self.elapsed >= self.span {
            self.adjust();
        }
        true
    }

    fn adjust(&mut self) {
        if self.late > MOST_LATE * self.elapsed {
            self.owed = 0;
        } else if self.late == 0.0 && self.least_spare > MOST_SPARE {
            self.reader.skip(self.least_spare - PATIENCE / 2.0);
        }
        // A debt can be forgiven only while there is one, so an unsettled reference is judged soon again.
        self.span = if self.late > MOST_LATE * self.elapsed {
            FIRST_SPAN + self.block_seconds
        } else {
            SPAN
        };
        (self.elapsed, self.late, self.least_spare) = (0.0, 0.0, f64::INFINITY);
    }
}
