//! A clip in the microphone's place, fed at real speed and in a loop.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::device::{Connect, Device, Stream};
use super::ports::Capture;
use tdc_system::{now, raise_priority, spawn};

const PERIOD: Duration = Duration::from_millis(5);

/// Its clones keep in step: each joins in where the first that was opened has got to.
#[derive(Clone)]
pub struct Clip {
    samples: Arc<[f32]>,
    rate: u32,
    start: Arc<OnceLock<f64>>,
}

impl Clip {
    /// `samples` are of one channel, and not empty.
    pub fn new(samples: Arc<[f32]>, rate: u32) -> Self {
        Self { samples, rate, start: Arc::default() }
    }

    pub fn seconds(&self) -> f64 {
        self.samples.len() as f64 / f64::from(self.rate)
    }
}

impl Device<Capture> for Clip {
    fn id(&self) -> String {
        "demo".into()
    }

    fn name(&self) -> String {
        "the demo clip".into()
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        PERIOD.as_secs_f64()
    }

    fn open(&mut self, _: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        let (mut capture, samples, rate) =
            (connect(self.rate, 1)?, Arc::clone(&self.samples), f64::from(self.rate));
        let stopped = Arc::<AtomicBool>::default();
        let feeding = Feeding(Arc::clone(&stopped));
        let opened = now();
        let start = *self.start.get_or_init(|| opened);
        spawn("clip", move || {
            raise_priority();
            let mut fed = ((opened - start) * rate) as u64;
            while !stopped.load(Relaxed) {
                thread::sleep(PERIOD);
                let time = now();
                let due = (((time - start) * rate) as u64).min(fed + capture.room() as u64);
                while fed < due {
                    let rest = &samples[(fed % samples.len() as u64) as usize..];
                    let part = &rest[..rest.len().min((due - fed) as usize)];
                    capture.push(time, &mut part.iter().copied());
                    fed += part.len() as u64;
                }
            }
        })?;
        Ok(Box::new(feeding))
    }
}

struct Feeding(Arc<AtomicBool>);

impl Stream for Feeding {}

impl Drop for Feeding {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}
