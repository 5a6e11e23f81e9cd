//! Watches the streams from outside their callbacks: reopens them, and sizes their buffers.

mod buffer_size;
mod watchdog;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;

use super::capture::CaptureRings;
use super::playback::PlaybackRings;
use super::shared::meters::Meters;
use super::shared::news::News;
use super::worker::{Command, WorkerHandle};
use crate::devices::{Capture, Microphone, Playback, Speaker};
use crate::system::AtomicF64;
use buffer_size::BufferSize;
use watchdog::{MakePort, Watchdog};

/// Seconds between ticks.
pub const TICK: f64 = 0.05;
/// The playback ring's spare audio at the usual buffer: the worker's time, and a drift's first push.
const LEAST_MARGIN: f64 = 0.0045;

pub struct Supervisor {
    microphone: Watchdog<Capture>,
    speakers: Vec<Watchdog<Playback>>,
    size: BufferSize,
    usual_buffer: f64,
    margin: Arc<AtomicF64>,
    dropouts: u64,
    warned_of_load: bool,
    meters: Arc<Meters>,
    news: News,
}

impl Supervisor {
    /// Opens every device, or fails.
    pub fn start(
        (microphone, capture): (Microphone, CaptureRings),
        (speakers, playback): (Vec<Speaker>, PlaybackRings),
        buffer: Option<f64>,
        worker: &WorkerHandle,
        news: News,
    ) -> Result<Self> {
        let usual_buffer = speakers
            .iter()
            .map(|speaker| speaker.usual_buffer())
            .fold(microphone.usual_buffer(), f64::max);
        let buffer = buffer.unwrap_or(usual_buffer);
        playback.margin.set(margin(buffer, usual_buffer));
        let speakers = speakers.into_iter().enumerate().map(|(slot, speaker)| {
            Watchdog::open(speaker, playback_ports(playback.clone(), slot, worker.clone()), buffer)
        });
        Ok(Self {
            speakers: speakers.collect::<Result<_>>()?,
            microphone: Watchdog::open(microphone, capture_ports(capture, worker.clone()), buffer)?,
            size: BufferSize::new(buffer),
            usual_buffer,
            margin: playback.margin,
            dropouts: 0,
            warned_of_load: false,
            meters: playback.meters,
            news,
        })
    }

    pub fn tick(&mut self, now: f64) {
        let buffer = self.size.buffer;
        let news = self.speakers.iter_mut().map(|speaker| speaker.tick(buffer));
        for line in self.microphone.tick(buffer).into_iter().chain(news.flatten()) {
            self.news.announce(line);
        }
        if !self.microphone.is_running() || !self.speakers.iter().all(Watchdog::is_running) {
            self.size.excuse(now);
        }

        let meters = &self.meters;
        if meters.behind.load(Relaxed) && !std::mem::replace(&mut self.warned_of_load, true) {
            self.news.announce(
                "the filter cannot keep up with the microphone; try a smaller --window".into(),
            );
        }
        let dropouts = meters.dropouts();
        let had_gap = dropouts > std::mem::replace(&mut self.dropouts, dropouts);
        if self.size.observe(now, had_gap, meters.lateness.take()) {
            self.resize(buffer);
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
