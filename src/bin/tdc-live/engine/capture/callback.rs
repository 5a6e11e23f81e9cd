//! The microphone's end of a capture ring. Nothing here allocates, locks or blocks.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::Thread;

use super::downmix::Downmix;
use super::reader::{CaptureReader, Clock};
use crate::engine::shared::meters::Meters;
use crate::engine::shared::peak_hold::PeakHold;
use crate::engine::shared::ring::RingWriter;
use crate::engine::shared::timing::STALL;
use tdc_devices::{CapturePort, StreamStatus};

/// The largest sample of a 16-bit converter is just under 1.
const CLIPPING: f32 = 0.999;

pub struct Callback {
    ring: RingWriter<f32>,
    downmix: Downmix,
    /// Those of the ring.
    channels: usize,
    rate: f64,
    least_frames: usize,
    pushed: u64,
    last_call: Option<f64>,
    intervals: PeakHold,
    overflowing: bool,
    clock: Arc<Clock>,
    worker: Thread,
    meters: Arc<Meters>,
    status: Arc<StreamStatus>,
}

impl Callback {
    pub fn new(
        ring: RingWriter<f32>,
        downmix: Downmix,
        reader: &CaptureReader,
        worker: Thread,
        meters: Arc<Meters>,
        status: Arc<StreamStatus>,
    ) -> Self {
        Self {
            ring,
            downmix,
            channels: reader.channels,
            rate: reader.rate,
            least_frames: reader.least_frames,
            pushed: 0,
            last_call: None,
            intervals: PeakHold::default(),
            overflowing: false,
            clock: Arc::clone(&reader.clock),
            worker,
            meters,
            status,
        }
    }

    fn keep_time(&mut self, now: f64) {
        let waited = now - self.last_call.replace(now).unwrap_or(now);
        if waited < STALL {
            self.intervals.observe(now, waited);
        }
        self.clock.origin.set(now - self.pushed as f64 / self.rate);
        self.clock.interval.set(self.intervals.get().unwrap_or(self.status.period.get()));
    }
}

impl CapturePort for Callback {
    fn status(&self) -> &Arc<StreamStatus> {
        &self.status
    }

    fn room(&self) -> usize {
        // Once the worker has let go of the ring, there is nothing to wait for.
        if self.ring.has_reader() { self.ring.vacant_len() / self.channels } else { 1 << 20 }
    }

    fn push(&mut self, now: f64, samples: &mut dyn ExactSizeIterator<Item = f32>) {
        let (frames, mut clipped) = (samples.len() / self.downmix.inputs(), 0);
        let mut samples = samples.inspect(|sample| clipped += u64::from(sample.abs() >= CLIPPING));
        let (downmix, channels) = (&mut self.downmix, self.channels);
        let pushed = frames.min(self.ring.vacant_len() / channels);
        self.ring.push(
            pushed * channels,
            (0..pushed).flat_map(|_| downmix.mix(&mut samples).into_iter().take(channels)),
        );
        self.meters.clipped_samples.fetch_add(clipped, Relaxed);
        self.pushed += pushed as u64;
        let began_to_overflow = pushed < frames && !self.overflowing;
        self.overflowing = pushed < frames;
        let overran = self.status.take_glitch();
        self.meters.overran.fetch_or(overran, Relaxed);
        if overran || began_to_overflow {
            self.meters.note_dropout();
        }
        self.keep_time(now);
        self.status.beat();
        if self.ring.occupied_len() >= self.least_frames * self.channels {
            self.worker.unpark();
        }
    }
}
