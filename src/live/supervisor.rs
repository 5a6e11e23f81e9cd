//! Watches the streams from outside their callbacks: reopens them, and sizes their buffers.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;

use super::capture::{self, Capture};
use super::cushion::Cushion;
use super::devices::{Microphone, Speaker};
use super::engine::Wiring;
use super::link::{Link, Plug};
use super::outlet;
use super::playback::Playback;
use super::worker::Command;

/// Seconds between ticks.
pub(super) const TICK: f64 = 0.05;
/// The playback ring's spare audio at the least buffer: the worker's time, and a drift's first push.
const LEAST_MARGIN: f64 = 0.0045;

pub(super) struct Supervisor {
    microphone: Link<Capture>,
    speakers: Vec<Link<Playback>>,
    cushion: Cushion,
    least_buffer: f64,
    dropouts: u64,
    warned_of_load: bool,
    wiring: Wiring,
}

impl Supervisor {
    /// Opens every device, or fails.
    pub fn start(
        microphone: Microphone,
        speakers: Vec<Speaker>,
        buffer: Option<f64>,
        wiring: Wiring,
    ) -> Result<Self> {
        let usual = speakers
            .iter()
            .map(|speaker| speaker.usual_buffer())
            .fold(microphone.usual_buffer(), f64::max);
        let buffer = buffer.unwrap_or(usual);
        wiring.margin.set(LEAST_MARGIN + (buffer - usual).max(0.0));
        let speakers = speakers.into_iter().enumerate().map(|(slot, speaker)| {
            Link::open(speaker, playback_plug(slot, wiring.clone()), buffer)
        });
        Ok(Self {
            speakers: speakers.collect::<Result<_>>()?,
            microphone: Link::open(microphone, capture_plug(wiring.clone()), buffer)?,
            cushion: Cushion::new(buffer),
            least_buffer: usual,
            dropouts: 0,
            warned_of_load: false,
            wiring,
        })
    }

    pub fn tick(&mut self, now: f64) {
        let buffer = self.cushion.buffer;
        let news = self.speakers.iter_mut().map(|speaker| speaker.tick(buffer));
        for line in self.microphone.tick(buffer).into_iter().chain(news.flatten()) {
            self.wiring.announce(line);
        }
        if !self.microphone.is_running() || !self.speakers.iter().all(Link::is_running) {
            self.cushion.excuse(now);
        }

        let meters = &self.wiring.meters;
        if meters.behind.load(Relaxed) && !std::mem::replace(&mut self.warned_of_load, true) {
            self.wiring.announce(
                "the filter cannot keep up with the microphone; try a smaller --window".into(),
            );
        }
        let dropouts = meters.dropouts();
        let had_gap = dropouts > std::mem::replace(&mut self.dropouts, dropouts);
        if self.cushion.observe(now, had_gap, meters.lateness.take()) {
            self.resize(buffer);
        }
    }

    fn resize(&mut self, before: f64) {
        let buffer = self.cushion.buffer;
        self.wiring.margin.set(LEAST_MARGIN + (buffer - self.least_buffer).max(0.0));
        // The microphone's stream stays as it is: reopening it would cost the recording samples.
        self.speakers.iter_mut().for_each(|speaker| speaker.resize(buffer));
        if !self.speakers.is_empty() {
            let cause = if buffer > before {
                "gaps keep coming; the buffer grows"
            } else {
                "the gaps have stopped; the buffer shrinks"
            };
            self.wiring.announce(format!("{cause} to {:.0} ms", buffer * 1e3));
        }
    }
}

fn capture_plug(wiring: Wiring) -> Plug<Capture> {
    Box::new(move |rate, channels, health| {
        let (capture, intake) = capture::pair(rate, channels, &wiring, health)?;
        wiring.send(Command::Listen(Box::new(intake)))?;
        Ok(capture)
    })
}

fn playback_plug(slot: usize, wiring: Wiring) -> Plug<Playback> {
    Box::new(move |rate, _, health| {
        let (playback, outlet) = outlet::pair(rate, &wiring, health)?;
        wiring.send(Command::Play(slot, Box::new(outlet)))?;
        Ok(playback)
    })
}
