//! A speaker that keeps what it is given, in memory.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use tdc_devices::{Connect, Device, Playback, Queue, Stream, StreamStatus};

/// Its clones share what they hold.
#[derive(Clone)]
pub struct Tape {
    rate: u32,
    /// Nobody else locks it until the engine has stopped, and it never grows.
    samples: Arc<Mutex<Vec<f32>>>,
}

impl Tape {
    pub fn new(rate: u32, seconds: f64) -> Self {
        let samples = Vec::with_capacity((seconds * f64::from(rate)) as usize);
        Self { rate, samples: Arc::new(samples.into()) }
    }

    pub fn take(&self) -> Vec<f32> {
        std::mem::take(&mut self.samples.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Device<Playback> for Tape {
    fn id(&self) -> String {
        "take".into()
    }

    fn name(&self) -> String {
        "the take".into()
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        0.0
    }

    fn is_audible(&self) -> bool {
        false
    }

    fn open(&mut self, _: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        let outlet = connect(self.rate, 1)?;
        let stream = Rolling(Arc::clone(outlet.status()));
        outlet.push(Box::new(self.clone()))?;
        Ok(Box::new(stream))
    }
}

impl Queue for Tape {
    fn level(&mut self) -> Option<f64> {
        None
    }

    fn write(&mut self, samples: &[f32]) {
        if let Ok(mut held) = self.samples.try_lock() {
            let room = held.capacity() - held.len();
            held.extend(samples.iter().take(room));
        }
    }
}

struct Rolling(Arc<StreamStatus>);

impl Stream for Rolling {
    fn tend(&mut self) {
        self.0.beat();
    }
}
