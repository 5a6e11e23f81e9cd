//! A sound card's callback: it plays the ring at a steady delay, and fades over any break.
//!
//! The ring's level is read as an age: how long ago the next frame was captured. Unlike a count of
//! frames, that does not jump with every callback on either side.

use std::sync::Arc;

use ringbuf::HeapCons;
use ringbuf::traits::{Consumer, Observer};

use super::drift::{Advice, DriftControl};
use super::fader::Fader;
use super::margins::Margins;
use super::writer::Exchange;
use crate::engine::shared::meters::Meters;
use crate::engine::shared::peak_hold::PeakHold;
use crate::engine::shared::timing::STALL;
use tdc_devices::{PlaybackPort, StreamStatus};

/// Nothing here allocates, locks or blocks.
pub struct Callback {
    ring: HeapCons<f32>,
    rate: f64,
    channels: usize,
    popped: u64,
    playing: bool,
    fader: Fader,
    drift: DriftControl,
    sizes: PeakHold,
    last_call: Option<f64>,
    /// The margin and the reserve that it plays with, and those now asked for.
    margin: f64,
    reserve: f64,
    wanted: Arc<Margins>,
    exchange: Arc<Exchange>,
    meters: Arc<Meters>,
    status: Arc<StreamStatus>,
}

impl Callback {
    pub fn new(
        ring: HeapCons<f32>,
        rate: u32,
        channels: usize,
        exchange: Arc<Exchange>,
        wanted: Arc<Margins>,
        meters: Arc<Meters>,
        status: Arc<StreamStatus>,
    ) -> Self {
        Self {
            ring,
            rate: rate.into(),
            channels,
            popped: 0,
            playing: false,
            fader: Fader::new(rate),
            drift: DriftControl::default(),
            sizes: PeakHold::default(),
            last_call: None,
            margin: 0.0,
            reserve: 0.0,
            wanted,
            exchange,
            meters,
            status,
        }
    }

    fn keep_time(&mut self, now: f64, frames: usize) {
        self.status.beat();
        let waited = now - self.last_call.replace(now).unwrap_or(now);
        self.meters.lateness.raise(waited - self.sizes.get().unwrap_or(waited));
        if waited < STALL {
            self.sizes.observe(now, frames as f64 / self.rate);
        }
    }

    /// Starts playing once enough is in hand. Returns how many of `frames` are to be silent first.
    fn prime(&mut self, now: f64, frames: usize) -> usize {
        let named = Some(self.status.period.get()).filter(|period| *period > 0.0);
        let Some(largest) =
            self.sizes.get().or(named).filter(|_| self.exchange.staleness.get() > 0.0)
        else {
            self.skip(self.waiting());
            return frames;
        };
        // Leave enough for the largest callback, even if this one is small.
        let spare = (self.surplus(now) - largest.max(frames as f64 / self.rate)) * self.rate;
        self.skip(spare.max(0.0) as usize);
        let silent = ((-spare).max(0.0) as usize).min(frames);
        self.playing = silent < frames && self.waiting() >= frames - silent;
        self.drift.restart();
        if self.playing { silent } else { frames }
    }

    fn steer(&mut self, now: f64) {
        match self.drift.observe(now, self.surplus(now)) {
            Some(Advice::Trim(share)) => {
                self.exchange.trim.set(share);
                self.meters.delay.set(
                    self.age(now) + self.exchange.fixed_delay.get() + self.status.buffered.get(),
                );
            }
            Some(Advice::Skip(seconds)) => {
                self.skip((seconds * self.rate) as usize);
                self.fader.restart();
            }
            None => {}
        }
    }

    fn age(&self, now: f64) -> f64 {
        now - self.exchange.origin.get() - self.popped as f64 / self.rate
    }

    fn surplus(&self, now: f64) -> f64 {
        self.age(now) - self.exchange.staleness.get() - self.margin - self.reserve
    }

    fn skip(&mut self, frames: usize) {
        self.popped += (self.ring.skip(frames * self.channels) / self.channels) as u64;
    }

    /// In frames.
    fn waiting(&self) -> usize {
        self.ring.occupied_len() / self.channels
    }

    fn pause(&mut self) {
        self.playing = false;
        self.fader.restart();
        self.meters.note_dropout();
    }
}

impl PlaybackPort for Callback {
    fn status(&self) -> &Arc<StreamStatus> {
        &self.status
    }

    fn fill(&mut self, now: f64, frames: usize, put: &mut dyn FnMut([f32; 2])) {
        self.keep_time(now, frames);
        let margin = self.wanted.ring.get();
        let broke = self.status.take_glitch();
        if self.playing && (broke || margin > self.margin) {
            // The device has been playing silence, or must do so for the ring to fill.
            if broke {
                self.fader.fall_silent();
            }
            self.pause();
        }
        self.margin = margin;
        let reserve = self.wanted.reserve.get();
        if std::mem::replace(&mut self.reserve, reserve) != reserve && self.playing {
            // Priming lengthens the pause or shortens it, which is no dropout.
            self.playing = false;
            self.fader.restart();
        }

        let was_playing = self.playing;
        let silent = if was_playing { 0 } else { self.prime(now, frames) };
        let sounding = if self.playing { self.waiting().min(frames - silent) } else { 0 };
        let mut put = |fader: &mut Fader, frame: [f32; 2]| put(fader.pass(frame));
        (0..silent).for_each(|_| put(&mut self.fader, [0.0; 2]));
        if self.playing && !was_playing {
            self.fader.restart();
        }
        let mut samples = self.ring.pop_iter().take(sounding * self.channels);
        while let Some(left) = samples.next() {
            let right = if self.channels == 2 { samples.next().unwrap_or(left) } else { left };
            put(&mut self.fader, [left, right]);
        }
        drop(samples);
        self.popped += sounding as u64;
        if self.playing && silent + sounding < frames {
            self.pause();
        }
        (silent + sounding..frames).for_each(|_| put(&mut self.fader, [0.0; 2]));
        if self.playing {
            let left = self.waiting() as f64 / self.rate;
            self.meters.shortfall.raise(self.margin + self.reserve - left);
            self.steer(now);
        }
    }
}
