//! Recording a take and playing one, with no engine between.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};
use tdc_devices::{
    CapturePort, Microphone, PlaybackPort, Speaker, Stream, StreamStatus, cannot_open,
};
use tdc_system::{AtomicF64, now};

use crate::engine::{Downmix, Mixing, Resampler};

/// Latency matters little here, and an underrun would hide the echo.
const BUFFER: f64 = 0.06;
const RING_SECONDS: usize = 20;
/// How long a device may be late in all.
const PATIENCE: f64 = 4.0;
const LOOK: Duration = Duration::from_millis(10);

/// Waits for a state. Returns false if it did not come within `seconds` and the patience.
fn await_state(seconds: f64, is_so: impl Fn() -> bool) -> bool {
    let end = now() + seconds + PATIENCE;
    while !is_so() && now() < end {
        sleep(LOOK);
    }
    is_so()
}

pub struct Recording {
    ring: HeapCons<f32>,
    pub rate: u32,
    clipped: Arc<AtomicU64>,
    _stream: Box<dyn Stream>,
}

struct Capturing {
    ring: HeapProd<f32>,
    downmix: Downmix,
    clipped: Arc<AtomicU64>,
    status: Arc<StreamStatus>,
}

impl CapturePort for Capturing {
    fn status(&self) -> &Arc<StreamStatus> {
        &self.status
    }

    fn room(&self) -> usize {
        usize::MAX / 2
    }

    fn push(&mut self, _: f64, samples: &mut dyn ExactSizeIterator<Item = f32>) {
        let (frames, mut clipped) = (samples.len() / self.downmix.inputs(), 0);
        let mut samples = samples.inspect(|sample| clipped += u64::from(sample.abs() >= 0.999));
        self.ring.push_iter((0..frames).map(|_| self.downmix.mix(&mut samples)[0]));
        self.clipped.fetch_add(clipped, Relaxed);
    }
}

impl Recording {
    pub fn start(microphone: &mut Microphone, mixing: Mixing, buffer: Option<f64>) -> Result<Self> {
        let (end, clipped) = (Mutex::new(None), Arc::<AtomicU64>::default());
        let stream = microphone.open(buffer.unwrap_or(BUFFER), &|rate, channels| {
            let (ring, consumer) = HeapRb::new(RING_SECONDS * rate as usize).split();
            *end.lock().unwrap_or_else(PoisonError::into_inner) = Some((consumer, rate));
            let downmix = Downmix::new(mixing, channels, rate)?;
            Ok(Box::new(Capturing {
                ring,
                downmix,
                clipped: clipped.clone(),
                status: Arc::default(),
            }))
        });
        let stream = stream.with_context(|| cannot_open(&microphone.name()))?;
        let (ring, rate) = end.into_inner().ok().flatten().context("it was never connected")?;
        Ok(Self { ring, rate, clipped, _stream: stream })
    }

    /// `None` if they do not come.
    pub fn take(&mut self, seconds: f64) -> Option<Vec<f32>> {
        let len = (seconds * f64::from(self.rate)) as usize;
        await_state(seconds, || self.ring.occupied_len() >= len)
            .then(|| self.ring.pop_iter().take(len).collect())
    }

    /// Drops what had come by a recent time. What the device still held then comes after.
    pub fn discard_until(&mut self, time: f64) {
        let since = ((now() - time + BUFFER) * f64::from(self.rate)) as usize;
        self.ring.skip(self.ring.occupied_len().saturating_sub(since));
    }

    pub fn clipped(&self) -> u64 {
        self.clipped.load(Relaxed)
    }
}

#[derive(Default)]
struct Progress {
    started_at: AtomicF64,
    is_done: AtomicBool,
}

pub struct Playing {
    progress: Arc<Progress>,
    seconds: f64,
    _stream: Box<dyn Stream>,
}

struct Player {
    samples: std::vec::IntoIter<f32>,
    progress: Arc<Progress>,
    status: Arc<StreamStatus>,
}

impl PlaybackPort for Player {
    fn status(&self) -> &Arc<StreamStatus> {
        &self.status
    }

    fn ready(&self) -> usize {
        usize::MAX
    }

    fn is_stereo(&self) -> bool {
        false
    }

    fn fill(&mut self, now: f64, frames: usize, put: &mut dyn FnMut([f32; 2])) {
        if self.progress.started_at.get() == 0.0 {
            self.progress.started_at.set(now);
        }
        self.progress.is_done.store(self.samples.len() == 0, Relaxed);
        (0..frames).for_each(|_| put([self.samples.next().unwrap_or(0.0).clamp(-1.0, 1.0); 2]));
    }
}

pub fn play(
    speaker: &mut Speaker,
    buffer: Option<f64>,
    samples: &[f32],
    rate: u32,
) -> Result<Playing> {
    let progress = Arc::<Progress>::default();
    let stream = speaker.open(buffer.unwrap_or(BUFFER), &|own_rate, _| {
        let mut resampler = Resampler::fixed_input(rate, own_rate, samples.len(), 1)?;
        resampler.input().copy_from_slice(samples);
        let samples = Vec::from(resampler.run()).into_iter();
        Ok(Box::new(Player { samples, progress: progress.clone(), status: Arc::default() }))
    });
    let stream = stream.with_context(|| cannot_open(&speaker.name()))?;
    Ok(Playing { progress, seconds: samples.len() as f64 / f64::from(rate), _stream: stream })
}

impl Playing {
    pub fn started_at(&self) -> Result<f64> {
        let has_started = await_state(0.0, || self.progress.started_at.get() > 0.0);
        has_started
            .then(|| self.progress.started_at.get())
            .context("the speaker plays nothing; choose another with --output")
    }

    pub fn finish(self) {
        await_state(self.seconds, || self.progress.is_done.load(Relaxed));
        sleep(Duration::from_secs_f64(2.0 * BUFFER));
    }
}
