//! Watches the streams from outside their callbacks: reopens them, sizes their buffers, and closes
//! them while nobody listens.

mod buffer_size;
mod routing;
mod watchdog;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use crossbeam_channel::Receiver;

use routing::Routing;
pub use routing::{End, SharedRouting};

use super::capture::CaptureRings;
use super::playback::PlaybackRings;
use super::shared::meters::Meters;
use super::shared::news::News;
use super::worker::{Command, WorkerHandle};
use tdc_devices::{Capture, Microphone, Playback, Review, Speaker};
use tdc_system::AtomicF64;
use buffer_size::BufferSize;
use watchdog::{MakePort, Watchdog};

/// Seconds between ticks. Asleep it is woken by the devices, and looks by itself only to be safe.
pub const TICK: f64 = 0.05;
const SLEEPING_TICK: f64 = 1.0;
/// Call programs often close the microphone and open it again at once.
const LINGER: f64 = 1.5;
/// The playback ring's spare audio at the usual buffer: the worker's time, and a drift's first push.
const LEAST_MARGIN: f64 = 0.0045;

/// The devices, and how they are to be kept.
pub struct Devices {
    pub microphone: Microphone,
    pub speakers: Vec<Speaker>,
    /// In seconds. `None` leaves it to the devices.
    pub buffer: Option<f64>,
    /// Whether a microphone that cannot be opened at the start is waited for.
    pub waits: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Demand {
    Heard,
    UnheardSince(f64),
    Asleep,
}

pub struct Supervisor {
    microphone: Watchdog<Capture>,
    speakers: Vec<Watchdog<Playback>>,
    size: BufferSize,
    usual_buffer: f64,
    margin: Arc<AtomicF64>,
    may_sleep: bool,
    demand: Demand,
    dropouts: u64,
    howls: u64,
    warned_of_load: bool,
    worker: WorkerHandle,
    meters: Arc<Meters>,
    news: News,
    pub routing: SharedRouting,
}

impl Supervisor {
    /// Opens every device, or fails.
    pub fn start(
        devices: Devices,
        (capture, playback): (CaptureRings, PlaybackRings),
        is_recording: bool,
        worker: WorkerHandle,
        news: News,
    ) -> Result<Self> {
        let Devices { microphone, speakers, buffer, waits } = devices;
        let usual_buffer = speakers
            .iter()
            .map(|speaker| speaker.usual_buffer())
            .fold(microphone.usual_buffer(), f64::max);
        let buffer = buffer.unwrap_or(usual_buffer);
        playback.margin.set(margin(buffer, usual_buffer));
        let may_sleep =
            !is_recording && matches!(&speakers[..], [only] if only.listeners().is_some());
        let speakers = speakers.into_iter().enumerate().map(|(slot, speaker)| {
            Watchdog::open(
                speaker,
                playback_ports(playback.clone(), slot, worker.clone()),
                buffer,
                false,
            )
        });
        let this = Self {
            speakers: speakers.collect::<Result<_>>()?,
            microphone: Watchdog::open(
                microphone,
                capture_ports(capture, worker.clone()),
                buffer,
                waits,
            )?,
            size: BufferSize::new(buffer),
            usual_buffer,
            margin: playback.margin,
            may_sleep,
            demand: Demand::Heard,
            dropouts: 0,
            howls: 0,
            warned_of_load: false,
            worker,
            meters: playback.meters,
            news,
            routing: SharedRouting::default(),
        };
        this.publish();
        Ok(this)
    }

    /// Ready when it should [`react`](Self::react) without waiting for its next tick.
    pub fn changes(&self) -> Receiver<()> {
        let of_speakers = self.speakers.iter().filter_map(|speaker| speaker.device.changes());
        self.microphone
            .device
            .changes()
            .into_iter()
            .chain(of_speakers)
            .next()
            .unwrap_or(crossbeam_channel::never())
    }

    pub fn seconds_between_ticks(&self) -> f64 {
        if self.demand == Demand::Asleep { SLEEPING_TICK } else { TICK }
    }

    /// Follows what has changed in the system: the default microphone, and who listens.
    pub fn react(&mut self, now: f64) {
        let buffer = self.size.buffer;
        let (review, news) = self.microphone.review(buffer);
        if review == Review::Moved {
            self.order(Command::NewRoom);
        }
        let others: Vec<String> =
            self.speakers.iter_mut().filter_map(|it| it.review(buffer).1).collect();
        let mut has_changed = review != Review::Unchanged || !others.is_empty();
        news.into_iter().chain(others).for_each(|line| self.news.announce(line));
        has_changed |= self.may_sleep && self.meet_demand(now);
        if has_changed {
            self.size.excuse(now);
        }
        if has_changed || self.listeners().is_some() {
            self.publish();
        }
    }

    pub fn tick(&mut self, now: f64) {
        self.react(now);
        let buffer = self.size.buffer;
        let news = self.speakers.iter_mut().map(|speaker| speaker.tick(buffer));
        let news: Vec<String> =
            self.microphone.tick(buffer).into_iter().chain(news.flatten()).collect();
        if !news.is_empty() {
            self.publish();
        }
        news.into_iter().for_each(|line| self.news.announce(line));
        if !self.microphone.is_running() || !self.speakers.iter().all(Watchdog::is_running) {
            self.size.excuse(now);
        }
        self.warn();
        let dropouts = self.meters.dropouts();
        let had_gap = dropouts > std::mem::replace(&mut self.dropouts, dropouts);
        if self.size.observe(now, had_gap, self.meters.lateness.take()) {
            self.resize(buffer);
        }
    }

    fn listeners(&self) -> Option<usize> {
        self.speakers.iter().find_map(|speaker| speaker.device.listeners())
    }

    /// Returns whether it fell asleep or woke.
    fn meet_demand(&mut self, now: f64) -> bool {
        let was_asleep = self.demand == Demand::Asleep;
        self.demand = match (self.demand, self.listeners() != Some(0)) {
            (Demand::Heard, true) => Demand::Heard,
            (_, true) => {
                self.order(Command::Unheard(false));
                if was_asleep {
                    self.speakers.iter_mut().for_each(|speaker| speaker.wake(self.size.buffer));
                    self.microphone.wake(self.size.buffer);
                }
                Demand::Heard
            }
            (Demand::Heard, false) => {
                self.order(Command::Unheard(true));
                Demand::UnheardSince(now)
            }
            (Demand::UnheardSince(since), false) if now - since > LINGER => {
                self.speakers.iter_mut().for_each(Watchdog::sleep);
                self.microphone.sleep();
                self.order(Command::Sleep);
                self.meters.has_slept.store(true, Relaxed);
                Demand::Asleep
            }
            (unchanged, false) => unchanged,
        };
        was_asleep != (self.demand == Demand::Asleep)
    }

    fn order(&self, command: Command) {
        // A worker that has reached its duration takes no more orders.
        let _ = self.worker.send(command);
    }

    fn publish(&self) {
        self.routing.set(Routing {
            microphone: End::of(&self.microphone),
            speakers: self.speakers.iter().map(End::of).collect(),
            listeners: self.listeners(),
            is_asleep: self.demand == Demand::Asleep,
        });
    }

    fn warn(&mut self) {
        if self.meters.behind.load(Relaxed) && !std::mem::replace(&mut self.warned_of_load, true) {
            self.news.announce(
                "the filter cannot keep up with the microphone; try a smaller --window".into(),
            );
        }
        let howls = self.meters.howls.load(Relaxed);
        if howls > std::mem::replace(&mut self.howls, howls) {
            self.news.announce(
                "howling: the microphone hears the speaker, so that was turned down; wear headphones, then press r or start again".into(),
            );
        }
    }

    fn resize(&mut self, before: f64) {
        let buffer = self.size.buffer;
        self.margin.set(margin(buffer, self.usual_buffer));
        // The microphone's stream stays as it is: reopening it would cost the recording samples.
        self.speakers.iter_mut().for_each(|speaker| speaker.resize(buffer));
        if !self.speakers.is_empty() {
            let cause = if buffer > before {
                "gaps keep coming; the buffer grows"
            } else {
                "the gaps have stopped; the buffer shrinks"
            };
            self.news.announce(format!("{cause} to {:.0} ms", buffer * 1e3));
        }
    }
}

/// What a device's buffer has over the usual one, the ring holds in reserve as well.
fn margin(buffer: f64, usual_buffer: f64) -> f64 {
    LEAST_MARGIN + (buffer - usual_buffer).max(0.0)
}

fn capture_ports(rings: CaptureRings, worker: WorkerHandle) -> MakePort<Capture> {
    Box::new(move |rate, channels, status| {
        let (port, reader) = rings.pair(rate, channels, status)?;
        worker.send(Command::Listen(Box::new(reader)))?;
        Ok(port)
    })
}

fn playback_ports(rings: PlaybackRings, slot: usize, worker: WorkerHandle) -> MakePort<Playback> {
    Box::new(move |rate, _, status| {
        let (port, writer) = rings.pair(rate, status)?;
        worker.send(Command::Play(slot, Box::new(writer)))?;
        Ok(port)
    })
}
