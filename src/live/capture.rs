//! From the microphone's callback to the worker, through a lock-free ring.

use std::sync::Arc;
use std::thread::Thread;

use anyhow::Result;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::STALL;
use super::engine::Wiring;
use super::link::Health;
use super::meters::{AtomicF64, Meters};
use super::mixer::Mixer;
use super::recurring::Recurring;
use super::resampler::Resampler;

/// How long the worker may be held up before the microphone loses a sample.
const RING_SECONDS: usize = 4;

#[derive(Default)]
struct Clock {
    /// When the ring's first frame was captured, going by the latest callback.
    origin: AtomicF64,
    /// The longest usual wait between callbacks. Zero until it is known.
    interval: AtomicF64,
}

/// The callback's end. Nothing here allocates, locks or blocks.
pub struct Capture {
    ring: HeapProd<f32>,
    mixer: Mixer,
    channels: usize,
    rate: f64,
    /// With fewer frames than this waiting, the worker has nothing to wake for.
    block_frames: usize,
    pushed: u64,
    last_call: Option<f64>,
    intervals: Recurring,
    overflowing: bool,
    clock: Arc<Clock>,
    worker: Thread,
    meters: Arc<Meters>,
    pub health: Arc<Health>,
}

/// The worker's end.
pub(super) struct Intake {
    ring: HeapCons<f32>,
    /// For a microphone that came back at another rate than the session began with.
    resampler: Option<Resampler>,
    rate: f64,
    popped: u64,
    clock: Arc<Clock>,
}

pub(super) fn pair(
    rate: u32,
    channels: usize,
    wiring: &Wiring,
    health: Arc<Health>,
) -> Result<(Capture, Intake)> {
    let (producer, consumer) = HeapRb::new(RING_SECONDS * rate as usize).split();
    let resampler = (rate != wiring.rate)
        .then(|| Resampler::fixed_output(rate, wiring.rate, wiring.block_len))
        .transpose()?;
    let clock = Arc::<Clock>::default();
    let capture = Capture {
        ring: producer,
        mixer: Mixer::new(channels, rate),
        channels,
        rate: rate.into(),
        block_frames: if resampler.is_some() { 1 } else { wiring.block_len },
        pushed: 0,
        last_call: None,
        intervals: Recurring::default(),
        overflowing: false,
        clock: Arc::clone(&clock),
        worker: wiring.worker.clone(),
        meters: Arc::clone(&wiring.meters),
        health,
    };
    Ok((capture, Intake { ring: consumer, resampler, rate: rate.into(), popped: 0, clock }))
}

impl Capture {
    /// Frames that can be pushed without loss. A source that can wait should ask.
    pub fn room(&self) -> usize {
        self.ring.vacant_len()
    }

    /// Whether the worker is still there to make room.
    #[cfg(target_os = "linux")]
    pub fn is_heard(&self) -> bool {
        self.ring.read_is_held()
    }

    /// Takes the interleaved frames that were captured up to `now`.
    pub fn push<T: Copy>(&mut self, now: f64, samples: &[T], convert: impl Fn(T) -> f32) {
        let (frames, mut peak) = (samples.len() / self.channels, 0.0_f32);
        let mut read = |sample: &T| {
            let value = convert(*sample);
            peak = peak.max(value.abs());
            value
        };
        let pushed = if self.channels == 1 {
            self.ring
                .push_iter(samples.iter().map(read).map(|x| if x.is_finite() { x } else { 0.0 }))
        } else {
            let mixed = samples
                .chunks_exact(self.channels)
                .map(|frame| self.mixer.mix(frame.iter().map(&mut read)));
            let pushed = self.ring.push_iter(mixed);
            self.mixer.weigh(pushed);
            pushed
        };
        self.meters.note_peak(peak);
        self.pushed += pushed as u64;
        let began_to_overflow = pushed < frames && !self.overflowing;
        self.overflowing = pushed < frames;
        if self.health.take_glitch() || began_to_overflow {
            self.meters.note_dropout();
        }
        self.keep_time(now);
        self.health.beat();
        if self.ring.occupied_len() >= self.block_frames {
            self.worker.unpark();
        }
    }

    fn keep_time(&mut self, now: f64) {
        let waited = now - self.last_call.replace(now).unwrap_or(now);
        if waited < STALL {
            self.intervals.observe(now, waited);
        }
        self.clock.origin.set(now - self.pushed as f64 / self.rate);
        self.clock.interval.set(self.intervals.get().unwrap_or(0.0));
    }
}

impl Intake {
    /// Fills `block`, if a whole one has come.
    pub fn next_block(&mut self, block: &mut [f32]) -> bool {
        let wanted =
            self.resampler.as_mut().map_or(block.len(), |resampler| resampler.input().len());
        if self.ring.occupied_len() < wanted {
            return false;
        }
        self.popped += wanted as u64;
        match &mut self.resampler {
            None => drop(self.ring.pop_slice(block)),
            Some(resampler) => {
                self.ring.pop_slice(resampler.input());
                block.iter_mut().zip(resampler.run()).for_each(|(slot, sample)| *slot = *sample);
            }
        }
        true
    }

    /// Takes what is left, which is less than a block, and returns how much that was.
    pub fn remainder(&mut self, block: &mut [f32]) -> usize {
        if self.resampler.is_some() { 0 } else { self.ring.pop_slice(block) }
    }

    /// When the last frame taken was captured.
    pub fn captured_at(&self) -> f64 {
        self.clock.origin.get() + self.popped as f64 / self.rate
    }

    pub fn interval(&self) -> Option<f64> {
        Some(self.clock.interval.get()).filter(|interval| *interval > 0.0)
    }
}
