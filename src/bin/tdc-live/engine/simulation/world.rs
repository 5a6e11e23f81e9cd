//! A microphone that hears the time of day, and a speaker that tells the delay from what it plays.

use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tdc_live::{Chain, Estimator, Layout, Settings};

use crate::engine::assembly::{Engine, Plan};
use crate::engine::recorder::{Recorded, Recording, WRITE_INTERVAL};
use crate::engine::shared::controls::Controls;
use crate::engine::supervisor::{Devices, TICK};
use crate::engine::{Event, Mixing};
use tdc_devices::{Capture, Connect, Device, Playback, Stream};

/// A sawtooth that never nears zero, so that any gap shows.
pub fn time_code(time: f64) -> f32 {
    0.25 + 0.25 * (time % 2.0) as f32
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub rate: u32,
    pub channels: usize,
    pub ppm: f64,
    /// The least and most frames in a callback.
    pub sizes: (usize, usize),
}

impl Shape {
    pub fn plain(rate: u32) -> Self {
        Self { rate, channels: 1, ppm: 0.0, sizes: (rate as usize / 200, rate as usize / 200) }
    }
}

pub struct Card<Port> {
    pub shape: Shape,
    pub port: Option<Port>,
    pub plugged: bool,
    pub calling: bool,
    pub attempts: u32,
    pub buffer: f64,
    /// When the next callback's first frame is heard or played, and how many it has.
    time: f64,
    size: usize,
}

impl<Port> Card<Port> {
    fn frame_time(&self) -> f64 {
        1.0 / (f64::from(self.shape.rate) * (1.0 + 1e-6 * self.shape.ppm))
    }

    fn advance(&mut self, random: &mut ChaCha8Rng) {
        self.time += self.size as f64 * self.frame_time();
        self.size = random.random_range(self.shape.sizes.0..=self.shape.sizes.1);
    }
}

pub struct Shared<Port>(Arc<Mutex<Card<Port>>>);

impl<Port> Shared<Port> {
    fn new(shape: Shape) -> Self {
        let card = Card {
            shape,
            port: None,
            plugged: true,
            calling: true,
            attempts: 0,
            buffer: 0.0,
            time: 0.0,
            size: shape.sizes.0,
        };
        Self(Arc::new(Mutex::new(card)))
    }

    fn boxed(&self) -> Box<Self> {
        Box::new(Self(Arc::clone(&self.0)))
    }

    pub fn card(&self) -> MutexGuard<'_, Card<Port>> {
        self.0.lock().unwrap()
    }
}

impl<Port: Send + 'static> Device<Port> for Shared<Port> {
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

    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>> {
        let mut card = self.card();
        card.attempts += 1;
        ensure!(card.plugged, "unplugged");
        (card.port, card.buffer) = (Some(connect(card.shape.rate, card.shape.channels)?), buffer);
        Ok(self.boxed())
    }
}

impl<Port: Send> Stream for Shared<Port> {
    fn resize(&mut self, buffer: f64) -> bool {
        self.card().buffer = buffer;
        true
    }
}

/// What the speaker played during one run.
#[derive(Debug)]
pub struct Heard {
    pub gaps: u32,
    pub least_delay: f64,
    pub most_delay: f64,
    pub steepest_step: f32,
}

pub struct World {
    pub engine: Engine,
    pub microphone: Shared<Capture>,
    pub speaker: Shared<Playback>,
    /// The sound at a given time, on the microphone's last channel.
    pub sound: fn(f64) -> f32,
    pub captured: u64,
    pub now: f64,
    /// Until when the whole process, the worker alone, or the disk is held up.
    pub stopped_until: f64,
    pub worker_busy_until: f64,
    pub disk_busy_until: f64,
    next_tick: f64,
    next_write: f64,
    last_played: f32,
    samples: Vec<f32>,
    random: ChaCha8Rng,
}

impl World {
    pub fn new(microphone: Shape, speaker: Shape) -> Self {
        Self::with(microphone, speaker, None, None)
    }

    /// The filter runs, but is bypassed, so that the time code comes through.
    pub fn with(
        microphone: Shape,
        speaker: Shape,
        recording: Option<Recording>,
        duration: Option<f64>,
    ) -> Self {
        let settings =
            Settings::default().with_estimator(Estimator::Tracker).with_window(4).unwrap();
        let rate = microphone.rate;
        let chain = Chain::new(&settings, Layout::new(rate, 1)).unwrap();
        let (microphone, speaker) = (Shared::new(microphone), Shared::new(speaker));
        let devices = Devices {
            microphone: microphone.boxed(),
            mixing: Mixing::BySpeech,
            reference: None,
            speakers: vec![speaker.boxed()],
            buffer: None,
            waits: false,
        };
        let controls = Arc::new(Controls::new(&settings));
        controls.bypassed.store(true, std::sync::atomic::Ordering::Relaxed);
        let plan = Plan { chain, rate, controls, devices, recording, duration };
        let mut engine = Engine::new(plan, std::thread::current()).unwrap();
        engine.worker.pump(|| 0.0);
        Self {
            engine,
            microphone,
            speaker,
            sound: time_code,
            captured: 0,
            now: 0.0,
            stopped_until: 0.0,
            worker_busy_until: 0.0,
            disk_busy_until: 0.0,
            next_tick: 0.0,
            next_write: 0.0,
            last_played: 0.0,
            samples: Vec::with_capacity(1 << 16),
            random: ChaCha8Rng::seed_from_u64(1),
        }
    }

    pub fn run(&mut self, seconds: f64) -> Heard {
        let mut heard =
            Heard { gaps: 0, least_delay: f64::INFINITY, most_delay: 0.0, steepest_step: 0.0 };
        let end = self.now + seconds;
        loop {
            let capture_due = {
                Some(self.microphone.card())
                    .map_or(0.0, |card| card.time + card.size as f64 * card.frame_time())
            };
            let playback_due = self.speaker.card().time;
            let next = capture_due.min(playback_due).min(self.next_tick);
            if next > end {
                self.now = self.now.max(end);
                return heard;
            }
            self.now = next.max(self.stopped_until);
            if next == capture_due {
                self.capture();
            } else if next == playback_due {
                self.play(&mut heard);
            } else {
                self.tick();
            }
            if self.now >= self.worker_busy_until {
                self.engine.worker.pump(|| self.now);
            }
        }
    }

    pub fn events(&self) -> Vec<Event> {
        self.engine.events.try_iter().collect()
    }

    pub fn dropouts(&self) -> u64 {
        self.engine.meters.dropouts()
    }

    pub fn finish(mut self) -> Recorded {
        self.engine.worker.finish();
        self.engine.recorder.unwrap().finish()
    }

    fn tick(&mut self) {
        self.engine.supervisor.tick(self.now);
        self.next_tick = self.now + TICK;
        if let Some(recorder) = self
            .engine
            .recorder
            .as_mut()
            .filter(|_| self.now >= self.next_write.max(self.disk_busy_until))
        {
            recorder.pump();
            self.next_write = self.now + WRITE_INTERVAL;
        }
    }

    /// Like a sound server, it keeps what it hears while the process is stopped.
    fn capture(&mut self) {
        let card = &mut *self.microphone.card();
        let (channels, step) = (card.shape.channels, card.frame_time());
        if let Some(port) = card.port.as_mut().filter(|_| card.plugged && card.calling) {
            self.samples.clear();
            self.samples.resize(card.size * channels, 0.0);
            for (index, frame) in self.samples.chunks_exact_mut(channels).enumerate() {
                frame[channels - 1] = (self.sound)(card.time + index as f64 * step);
            }
            port.push(self.now, &mut self.samples.iter().copied());
            self.captured += card.size as u64;
        }
        card.advance(&mut self.random);
    }

    fn play(&mut self, heard: &mut Heard) {
        let card = &mut *self.speaker.card();
        let channels = card.shape.channels;
        self.samples.clear();
        self.samples.resize(card.size * channels, 0.0);
        match card.port.as_mut().filter(|_| card.plugged && card.calling) {
            Some(port) if self.now > card.time + card.buffer => port.status().glitch(),
            Some(port) => {
                let mut frames = self.samples.chunks_exact_mut(channels);
                port.fill(self.now, card.size, &mut |[sample, _]| {
                    frames.next().unwrap().fill(sample)
                });
            }
            None => {}
        }
        for frame in self.samples.chunks_exact(channels) {
            heard.gaps += u32::from(frame[0] < 0.1 && self.last_played >= 0.1);
            heard.steepest_step = heard.steepest_step.max((frame[0] - self.last_played).abs());
            self.last_played = frame[0];
        }
        // Near the sawtooth's drop the code cannot be read.
        if (0.6..1.9).contains(&(card.time % 2.0)) {
            let delay = f64::from(time_code(card.time) - self.samples[0]) / 0.25;
            (heard.least_delay, heard.most_delay) =
                (heard.least_delay.min(delay), heard.most_delay.max(delay));
        }
        card.advance(&mut self.random);
    }
}
