//! The largest value that keeps coming back, such as the interval between callbacks.

/// Each span gives its maximum. The third largest of about three seconds' spans recurs; one hiccup
/// or two does not.
const SPAN: f64 = 0.1;
const SPANS: usize = 32;
const RANK: usize = 3;
/// Seconds per second. The answer falls slowly enough for the resampler to follow.
const FALL: f64 = 0.001;

#[derive(Default)]
pub struct PeakHold {
    maxima: [f64; SPANS],
    current: f64,
    span_start: Option<f64>,
    spans: usize,
    value: f64,
}

impl PeakHold {
    pub fn observe(&mut self, now: f64, value: f64) {
        self.current = self.current.max(value);
        if now - *self.span_start.get_or_insert(now) < SPAN {
            return;
        }
        self.maxima[self.spans % SPANS] = std::mem::take(&mut self.current);
        (self.spans, self.span_start) = (self.spans + 1, Some(now));
        let mut sorted = self.maxima;
        sorted.sort_unstable_by(f64::total_cmp);
        self.value = sorted[SPANS - RANK].max(self.value - FALL * SPAN);
    }

    /// `None` for the first few spans.
    pub fn get(&self) -> Option<f64> {
        (self.spans >= RANK).then_some(self.value)
    }
}
