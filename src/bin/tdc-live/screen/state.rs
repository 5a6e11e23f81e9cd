//! What the screen remembers between frames.

use std::sync::atomic::Ordering::Relaxed;

use tdc_control::Status;
use tdc_system::processor_seconds;

use crate::engine::Meters;

/// The level meters' range and fall, in dB and dB a second.
pub const QUIETEST_DB: f64 = -70.0;
const FALL_DB: f64 = 40.0;
/// Seconds for which a brief event stays in view.
const CLIPPING_HOLD: f64 = 2.0;
const SPEECH_HOLD: f64 = 0.25;

pub struct State<'a> {
    /// As the session last gave it.
    pub status: Status,
    pub meters: &'a Meters,
    pub colour: bool,
    pub input_db: f64,
    pub output_db: f64,
    pub cpu_share: Option<f64>,
    pub messages: Vec<String>,
    pub shows_help: bool,
    now: f64,
    clipped_at: f64,
    spoke_at: f64,
    /// The clock and the processor time when the CPU's share was last worked out.
    last_cpu: (f64, Option<f64>),
}

impl<'a> State<'a> {
    pub fn new(status: Status, meters: &'a Meters, colour: bool) -> Self {
        Self {
            status,
            meters,
            colour,
            input_db: QUIETEST_DB,
            output_db: QUIETEST_DB,
            cpu_share: None,
            messages: Vec::new(),
            shows_help: false,
            now: 0.0,
            clipped_at: f64::NEG_INFINITY,
            spoke_at: f64::NEG_INFINITY,
            last_cpu: (0.0, processor_seconds()),
        }
    }

    pub fn observe(&mut self, now: f64) {
        let meters = self.meters;
        let fall = FALL_DB * (now - std::mem::replace(&mut self.now, now));
        for (level, peak) in
            [(&mut self.input_db, &meters.input_peak), (&mut self.output_db, &meters.output_peak)]
        {
            *level = (20.0 * peak.take().log10()).max(*level - fall).max(QUIETEST_DB);
        }
        if meters.clipped_samples.swap(0, Relaxed) > 0 {
            self.clipped_at = now;
        }
        if meters.spoke.swap(false, Relaxed) {
            self.spoke_at = now;
        }
        if now - self.last_cpu.0 >= 1.0 {
            let (then, before) = std::mem::replace(&mut self.last_cpu, (now, processor_seconds()));
            self.cpu_share =
                self.last_cpu.1.zip(before).map(|(used, before)| (used - before) / (now - then));
        }
    }

    pub fn is_clipping(&self) -> bool {
        self.now - self.clipped_at < CLIPPING_HOLD
    }

    pub fn is_speech(&self) -> bool {
        self.now - self.spoke_at < SPEECH_HOLD
    }
}
