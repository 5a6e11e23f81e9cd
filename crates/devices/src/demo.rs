//! A noisy clip in the microphone's place, fed at real speed and in a loop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::device::{Connect, Device, Stream};
use super::ports::Capture;
use tdc_system::{now, raise_priority, spawn};

const PERIOD: Duration = Duration::from_millis(5);

pub struct Demo {
    samples: Arc<[i16]>,
    rate: u32,
}

impl Demo {
    /// `samples` are of one channel, and not empty.
    pub fn new(samples: Arc<[i16]>, rate: u32) -> Self {
        Self { samples, rate }
    }

    pub fn seconds(&self) -> f64 {
        self.samples.len() as f64 / f64::from(self.rate)
    }
}

impl Device<Capture> for Demo {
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
        spawn("demo", move || {
            raise_priority();
            let (start, mut fed) = (now(), 0_u64);
            while !stopped.load(Relaxed) {
                thread::sleep(PERIOD);
                let time = now();
                let due = (((time - start) * rate) as u64).min(fed + capture.room() as u64);
                while fed < due {
                    let rest = &samples[(fed % samples.len() as u64) as usize..];
                    let part = &rest[..rest.len().min((due - fed) as usize)];
                    capture
                        .push(time, &mut part.iter().map(|sample| f32::from(*sample) / 32_768.0));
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
