//! The echo's reference, read in step with the microphone.
//!
//! The canceller needs the reference no later than its echo, and relearns whenever their distance
//! changes. So the two are lined up by when they were captured, a block that is late is made up
//! for, and they are lined up again only when two clocks have drifted well apart.

use super::reader::CaptureReader;

/// In seconds, as all of these. A microphone may hear the speaker with no delay at all, as a
/// loopback does, so the reference is kept this far ahead. The microphone has to wait as long.
const LEAD: f64 = 0.0015;
/// The longest that the microphone waits for a reference that comes in large parts, and for one that is late.
const USUAL_WAIT: f64 = 0.012;
const PATIENCE: f64 = 0.008;
/// The distance is judged over this long, and over less until it is settled.
const SPAN: f64 = 2.0;
const FIRST_SPAN: f64 = 0.2;
/// Clocks drift only between two cards, and their echo is later than this.
const MOST_DRIFT: f64 = 0.008;
/// A reference that is late for this share of the blocks has paused, or is read too early.
const MOST_LATE: f64 = 0.05;

pub struct ReferenceReader {
    reader: CaptureReader,
    block_seconds: f64,
    late_since: Option<f64>,
    /// What is to be dropped when it comes. Below zero, it is silence that is to be put in.
    debt: f64,
    is_settled: bool,
    span: Span,
}

struct Span {
    elapsed: f64,
    late: f64,
    /// When the microphone's and the reference's part of it began. A callback can be late but never
    /// early, so the least estimate is the best.
    starts: [f64; 2],
}

impl Span {
    const NEW: Self = Self { elapsed: 0.0, late: 0.0, starts: [f64::INFINITY; 2] };
}

impl ReferenceReader {
    pub fn new(reader: CaptureReader, block_seconds: f64) -> Self {
        Self {
            reader,
            block_seconds,
            late_since: None,
            debt: 0.0,
            is_settled: false,
            span: Span::NEW,
        }
    }

    /// Fills `block` for the one just taken from `microphone`, if need be with silence, or returns
    /// false if it is worth waiting.
    pub fn next_block(&mut self, block: &mut [f32], now: f64, microphone: &CaptureReader) -> bool {
        self.debt -= self.reader.skip(self.debt);
        let wait = USUAL_WAIT.max(microphone.interval().unwrap_or(0.0) + LEAD);
        if self.debt < -self.reader.frame_seconds() {
            block.fill(0.0);
            self.debt += self.block_seconds;
        } else if self.debt < self.reader.frame_seconds() && self.reader.next_block(block) {
            self.late_since = None;
            let ends = [microphone.captured_at(), self.reader.captured_at()];
            for (start, end) in self.span.starts.iter_mut().zip(ends) {
                *start = start.min(end - self.span.elapsed);
            }
        } else if now - *self.late_since.get_or_insert(now) < wait + PATIENCE {
            return false;
        } else {
            block.fill(0.0);
            self.debt += self.block_seconds;
            self.span.late += self.block_seconds;
        }
        self.span.elapsed += self.block_seconds;
        if self.span.elapsed >= if self.is_settled { SPAN } else { FIRST_SPAN } {
            self.line_up(LEAD.min(wait - self.reader.interval().unwrap_or(0.0)));
        }
        true
    }

    fn line_up(&mut self, lead: f64) {
        let Span { elapsed, late, starts: [heard, played] } =
            std::mem::replace(&mut self.span, Span::NEW);
        let lag = heard - played + lead;
        if late > MOST_LATE * elapsed {
            (self.debt, self.is_settled) = (0.0, false);
        } else if lag.is_finite() && (!self.is_settled || lag.abs() > MOST_DRIFT) {
            (self.debt, self.is_settled) = (self.debt + lag, true);
        }
    }
}
