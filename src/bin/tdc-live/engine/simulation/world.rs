//! A microphone that hears the time of day, and a speaker that tells the delay from what it plays.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tdc_live::{Chain, Estimator, Layout, Settings};
use tdc_testkit::allocations;

use super::card::{Shape, Shared};
use crate::engine::assembly::{Engine, Plan};
use crate::engine::recorder::{Recorded, Recording, WRITE_INTERVAL};
use crate::engine::shared::controls::Controls;
use crate::engine::supervisor::{Devices, TICK};
use crate::engine::{Buffering, Event, Mixing, Role};

/// A sawtooth that never nears zero, so that any gap shows.
pub fn time_code(time: f64) -> f32 {
    0.25 + 0.25 * (time % 2.0) as f32
}

pub struct Setup {
    pub microphone: Shape,
    pub speaker: Shape,
    pub reference: Option<Shape>,
    /// Without them a small filter runs, but is bypassed, so that the time code comes through.
    pub settings: Option<Settings>,
    pub recording: Option<Recording>,
    pub duration: Option<f64>,
    pub needed: Buffering,
}

impl Setup {
    pub fn new(microphone: Shape, speaker: Shape) -> Self {
        Self {
            microphone,
            speaker,
            reference: None,
            settings: None,
            recording: None,
            duration: None,
            needed: Buffering::default(),
        }
    }
}

/// What the speaker played during one run.
#[derive(Debug)]
pub struct Heard {
    pub gaps: u32,
    pub least_delay: f64,
    pub most_delay: f64,
    pub steepest_step: f32,
    pub energy: f64,
}

pub struct World {
    pub engine: Engine,
    pub controls: Controls,
    pub microphone: Shared,
    pub speaker: Shared,
    pub reference: Option<Shared>,
    /// The sound at a given time, on the microphone's last channel and on the reference's.
    pub sound: fn(f64) -> f32,
    pub played: fn(f64) -> f32,
    pub captured: u64,
    pub worker_allocations: usize,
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
        Self::set_up(Setup::new(microphone, speaker))
    }

    pub fn set_up(setup: Setup) -> Self {
        let Setup { microphone, speaker, reference, settings: given, recording, duration, needed } =
            setup;
        let small = Settings::default().with_estimator(Estimator::Tracker).with_window(4).unwrap();
        let (settings, rate) = (given.unwrap_or(small), microphone.rate);
        let layout = Layout::new(rate, 1).with_reference(2 * usize::from(reference.is_some()));
        let chain = Chain::new(&settings, layout).unwrap();
        let (microphone, speaker) = (Shared::new(microphone), Shared::new(speaker));
        let reference = reference.map(Shared::new);
        let devices = Devices {
            microphone: Box::new(microphone.clone()),
            mixing: Mixing::BySpeech,
            reference: reference.clone().map(|it| Box::new(it) as _),
            speakers: vec![Box::new(speaker.clone())],
            buffer: None,
            needed,
            waits: false,
        };
        let mut controls = Controls { bypassed: given.is_none(), ..Controls::default() };
        (controls.resolved.settings, controls.resolved.cancels_echo) =
            (settings, reference.is_some());
        let plan = Plan {
            role: Role::Microphone,
            chain,
            rate,
            controls,
            mute: Arc::default(),
            devices,
            recording,
            duration,
        };
        let mut engine = Engine::new(plan, std::thread::current()).unwrap();
        engine.worker.pump(|| 0.0);
        Self {
            engine,
            controls,
            microphone,
            speaker,
            reference,
            sound: time_code,
            played: time_code,
            captured: 0,
            worker_allocations: 0,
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
        let mut heard = Heard {
            gaps: 0,
            least_delay: f64::INFINITY,
            most_delay: 0.0,
            steepest_step: 0.0,
            energy: 0.0,
        };
        let end = self.now + seconds;
        loop {
            let capture_due = self.microphone.card().end_time();
            let reference_due =
                self.reference.as_ref().map_or(f64::INFINITY, |it| it.card().end_time());
            let playback_due = self.speaker.card().time;
            let next = capture_due.min(reference_due).min(playback_due).min(self.next_tick);
            if next > end {
                self.now = self.now.max(end);
                return heard;
            }
            self.now = next.max(self.stopped_until);
            if next == capture_due {
                let mut card = self.microphone.card();
                self.captured += card.capture(self.now, self.sound) as u64;
                card.advance(&mut self.random);
            } else if let Some(reference) =
                self.reference.as_ref().filter(|_| next == reference_due)
            {
                let mut card = reference.card();
                card.capture(self.now, self.played);
                card.advance(&mut self.random);
            } else if next == playback_due {
                self.play(&mut heard);
            } else {
                self.tick();
            }
            // A sound server's clock runs on through a stall, so all that it did then comes first.
            if next >= self.stopped_until && self.now >= self.worker_busy_until {
                self.worker_allocations +=
                    allocations::during(|| _ = self.engine.worker.pump(|| self.now));
            }
        }
    }

    pub fn steer(&mut self, change: impl FnOnce(&mut Controls)) {
        change(&mut self.controls);
        self.engine.controls.publish(self.controls);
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

    fn play(&mut self, heard: &mut Heard) {
        let card = &mut *self.speaker.card();
        self.samples.clear();
        self.samples.resize(card.size, 0.0);
        card.play(self.now, &mut self.samples);
        for &sample in &self.samples {
            heard.gaps += u32::from(sample < 0.1 && self.last_played >= 0.1);
            heard.steepest_step = heard.steepest_step.max((sample - self.last_played).abs());
            heard.energy += f64::from(sample * sample);
            self.last_played = sample;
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
