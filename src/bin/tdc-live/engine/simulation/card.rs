//! A simulated microphone or speaker. The world drives its clock.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Result, ensure};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tdc_devices::{Capture, Connect, Device, Playback, PlaybackPort, Queue, Stream, StreamStatus};

#[derive(Clone, Copy)]
pub struct Shape {
    pub rate: u32,
    pub channels: usize,
    pub ppm: f64,
    /// The least and most frames in a callback.
    pub sizes: (usize, usize),
    /// When its first callback's first frame is heard or played.
    pub start: f64,
    /// A speaker that has a queue, as a sound server does, and no callback.
    pub is_server: bool,
    pub skips_silence: bool,
}

impl Shape {
    pub fn plain(rate: u32) -> Self {
        let sizes = (rate as usize / 200, rate as usize / 200);
        Self {
            rate,
            channels: 1,
            ppm: 0.0,
            sizes,
            start: 0.0,
            is_server: false,
            skips_silence: false,
        }
    }

    /// A plain speaker of each kind.
    pub fn speakers(rate: u32) -> [Self; 2] {
        [false, true].map(|is_server| Self { is_server, ..Self::plain(rate) })
    }
}

pub struct Card {
    pub shape: Shape,
    pub plugged: bool,
    pub calling: bool,
    pub attempts: u32,
    pub buffer: f64,
    pub status: Arc<StreamStatus>,
    /// When the next callback's first frame is heard or played, and how many it has.
    pub time: f64,
    pub size: usize,
    capture: Option<Capture>,
    playback: Option<Box<dyn PlaybackPort>>,
    queue: VecDeque<f32>,
    is_dry: bool,
}

impl Card {
    pub fn frame_time(&self) -> f64 {
        1.0 / (f64::from(self.shape.rate) * (1.0 + 1e-6 * self.shape.ppm))
    }

    pub fn end_time(&self) -> f64 {
        self.time + self.size as f64 * self.frame_time()
    }

    pub fn advance(&mut self, random: &mut ChaCha8Rng) {
        self.time = self.end_time();
        self.size = random.random_range(self.shape.sizes.0..=self.shape.sizes.1);
    }

    /// Hears `sound` on its last channel, and returns how many frames it delivered. Like a sound
    /// server, it keeps what it hears while the process is stopped.
    pub fn capture(&mut self, now: f64, sound: fn(f64) -> f32) -> usize {
        let (channels, time, step) = (self.shape.channels, self.time, self.frame_time());
        let Some(port) = self.capture.as_mut().filter(|_| self.plugged && self.calling) else {
            return 0;
        };
        let sample = |index: usize| match index % channels == channels - 1 {
            true => sound(time + (index / channels) as f64 * step),
            false => 0.0,
        };
        port.push(now, &mut (0..self.size * channels).map(sample));
        self.size
    }

    /// Fills `samples`, which are silence until then.
    pub fn play(&mut self, now: f64, samples: &mut [f32]) {
        match &mut self.playback {
            _ if !(self.plugged && self.calling) => {}
            Some(_) if now > self.time + self.buffer => self.status.glitch(),
            Some(port) => {
                let mut slots = samples.iter_mut();
                port.fill(now, self.size, &mut |[sample, _]| *slots.next().unwrap() = sample);
            }
            None => {
                let was_dry = std::mem::replace(&mut self.is_dry, self.queue.len() < self.size);
                if !self.is_dry {
                    samples.iter_mut().zip(self.queue.drain(..self.size)).for_each(|(a, b)| *a = b);
                    self.status.beat();
                } else if !was_dry {
                    self.status.glitch();
                }
            }
        }
    }

    fn resize(&mut self, buffer: f64) {
        self.buffer = buffer;
        self.status.spare.set(buffer - 0.005);
    }
}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<Card>>);

impl Shared {
    pub fn new(shape: Shape) -> Self {
        Self(Arc::new(Mutex::new(Card {
            shape,
            plugged: true,
            calling: true,
            attempts: 0,
            buffer: 0.0,
            status: Arc::default(),
            time: shape.start,
            size: shape.sizes.0,
            capture: None,
            playback: None,
            queue: VecDeque::with_capacity(shape.rate as usize),
            is_dry: true,
        })))
    }

    pub fn card(&self) -> MutexGuard<'_, Card> {
        self.0.lock().unwrap()
    }
}

pub trait Port {
    fn plug(self, card: &mut Card, shared: &Shared) -> Result<()>;
}

impl Port for Capture {
    fn plug(self, card: &mut Card, _: &Shared) -> Result<()> {
        (card.status, card.capture) = (Arc::clone(self.status()), Some(self));
        Ok(())
    }
}

impl Port for Playback {
    fn plug(self, card: &mut Card, shared: &Shared) -> Result<()> {
        (card.status, card.is_dry) = (Arc::clone(self.status()), true);
        card.queue.clear();
        if card.shape.is_server {
            return self.push(Box::new(shared.clone()));
        }
        self.pull().map(|port| card.playback = Some(port))
    }
}

impl<P: Port> Device<P> for Shared {
    fn id(&self) -> String {
        "card".into()
    }

    fn name(&self) -> String {
        "the card".into()
    }

    fn rate(&self) -> u32 {
        self.card().shape.rate
    }

    fn usual_buffer(&self) -> f64 {
        0.01
    }

    fn skips_silence(&self) -> bool {
        self.card().shape.skips_silence
    }

    fn open(&mut self, buffer: f64, connect: Connect<P>) -> Result<Box<dyn Stream>> {
        let mut card = self.card();
        card.attempts += 1;
        ensure!(card.plugged, "unplugged");
        connect(card.shape.rate, card.shape.channels)?.plug(&mut card, self)?;
        card.resize(buffer);
        Ok(Box::new(self.clone()))
    }
}

impl Stream for Shared {
    /// A microphone's period is fixed when it is opened.
    fn resize(&mut self, buffer: f64) -> bool {
        let is_speaker = self.card().capture.is_none();
        if is_speaker {
            self.card().resize(buffer);
        }
        is_speaker
    }
}

impl Queue for Shared {
    fn level(&mut self) -> Option<f64> {
        let card = self.card();
        Some(card.queue.len() as f64 / f64::from(card.shape.rate))
    }

    fn write(&mut self, samples: &[f32]) {
        self.card().queue.extend(samples);
    }
}
