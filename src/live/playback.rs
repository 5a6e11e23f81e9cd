//! The speaker's callback: it plays the ring at a steady delay, and fades over any break.
//!
//! The ring's level is read as an age: how long ago the next frame was captured. Unlike a count of
//! frames, that does not jump with every callback on either side.

use std::sync::Arc;

use ringbuf::HeapCons;
use ringbuf::traits::{Consumer, Observer};

use super::STALL;
use super::engine::Wiring;
use super::link::Health;
use super::meters::{AtomicF64, Meters};
use super::outlet::Exchange;
use super::recurring::Recurring;
use super::steering::{Advice, Steering};

const FADE: f64 = 0.003;

/// Nothing here allocates, locks or blocks.
pub struct Playback {
    ring: HeapCons<f32>,
    rate: f64,
    popped: u64,
    playing: bool,
    fader: Fader,
    steering: Steering,
    sizes: Recurring,
    last_call: Option<f64>,
    /// The margin that playing began with, and the one now asked for.
    margin: f64,
    wanted_margin: Arc<AtomicF64>,
    exchange: Arc<Exchange>,
    meters: Arc<Meters>,
    pub health: Arc<Health>,
}

impl Playback {
    pub(super) fn new(
        ring: HeapCons<f32>,
        rate: u32,
        exchange: Arc<Exchange>,
        wiring: &Wiring,
        health: Arc<Health>,
    ) -> Self {
        Self {
            ring,
            rate: rate.into(),
            popped: 0,
            playing: false,
            fader: Fader {
                last: 0.0,
                from: 0.0,
                progress: 1.0,
                step: (1.0 / (FADE * f64::from(rate))) as f32,
            },
            steering: Steering::default(),
            sizes: Recurring::default(),
            last_call: None,
            margin: 0.0,
            wanted_margin: Arc::clone(&wiring.margin),
            exchange,
            meters: Arc::clone(&wiring.meters),
            health,
        }
    }

    /// For a device that can wait for samples, and so asks how many are [`ready`](Self::ready).
    #[cfg(target_os = "linux")]
    pub fn without_margin(self) -> Self {
        Self { wanted_margin: Arc::default(), ..self }
    }

    /// How many frames can be filled now without causing a gap.
    #[cfg(target_os = "linux")]
    pub fn ready(&self) -> usize {
        if self.playing { self.ring.occupied_len() } else { usize::MAX }
    }

    /// Fills interleaved frames, with the same sound on every channel.
    pub fn fill<T: Copy>(
        &mut self,
        now: f64,
        output: &mut [T],
        channels: usize,
        convert: impl Fn(f32) -> T,
    ) {
        let frames = output.len() / channels;
        self.keep_time(now, frames);
        let margin = self.wanted_margin.get();
        let broke = self.health.take_glitch();
        if self.playing && (broke || margin > self.margin) {
            // The device has been playing silence, or must do so for the ring to fill.
            self.fader.last = if broke { 0.0 } else { self.fader.last };
            self.pause();
        }
        self.margin = margin;

        let was_playing = self.playing;
        let silent = if was_playing { 0 } else { self.prime(now, frames) };
        let sounding = if self.playing { self.ring.occupied_len().min(frames - silent) } else { 0 };
        let mut slots = output.chunks_exact_mut(channels);
        let mut put = |fader: &mut Fader, sample: f32| {
            if let Some(frame) = slots.next() {
                frame.fill(convert(fader.pass(sample)));
            }
        };
        (0..silent).for_each(|_| put(&mut self.fader, 0.0));
        if self.playing && !was_playing {
            self.fader.restart();
        }
        self.ring.pop_iter().take(sounding).for_each(|sample| put(&mut self.fader, sample));
        self.popped += sounding as u64;
        if self.playing && silent + sounding < frames {
            self.pause();
        }
        (silent + sounding..frames).for_each(|_| put(&mut self.fader, 0.0));
        if self.playing {
            self.steer(now);
        }
    }

    fn keep_time(&mut self, now: f64, frames: usize) {
        self.health.beat();
        let waited = now - self.last_call.replace(now).unwrap_or(now);
        self.meters.lateness.raise(waited - self.sizes.get().unwrap_or(waited));
        if waited < STALL {
            self.sizes.observe(now, frames as f64 / self.rate);
        }
    }

    /// Starts playing once enough is in hand. Returns how many of `frames` are to be silent first.
    fn prime(&mut self, now: f64, frames: usize) -> usize {
        let Some(largest) = self.sizes.get().filter(|_| self.exchange.staleness.get() > 0.0) else {
            self.skip(self.ring.occupied_len());
            return frames;
        };
        // Leave enough for the largest callback, even if this one is small.
        let spare = (self.surplus(now) - largest.max(frames as f64 / self.rate)) * self.rate;
        self.skip(spare.max(0.0) as usize);
        let silent = ((-spare).max(0.0) as usize).min(frames);
        self.playing = silent < frames && self.ring.occupied_len() >= frames - silent;
        self.steering.restart();
        if self.playing { silent } else { frames }
    }

    fn steer(&mut self, now: f64) {
        match self.steering.observe(now, self.surplus(now)) {
            Some(Advice::Trim(share)) => {
                self.exchange.trim.set(share);
                self.meters.delay.set(
                    self.age(now) + self.exchange.fixed_delay.get() + self.health.buffered.get(),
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
        self.age(now) - self.exchange.staleness.get() - self.margin
    }

    fn skip(&mut self, frames: usize) {
        self.popped += self.ring.skip(frames) as u64;
    }

    fn pause(&mut self) {
        self.playing = false;
        self.fader.restart();
        self.meters.note_dropout();
    }
}

/// Glides from the last value played to whatever comes next, so that no break is a step.
struct Fader {
    last: f32,
    from: f32,
    progress: f32,
    step: f32,
}

impl Fader {
    fn restart(&mut self) {
        (self.from, self.progress) = (self.last, 0.0);
    }

    fn pass(&mut self, sample: f32) -> f32 {
        self.progress = (self.progress + self.step).min(1.0);
        self.last = (self.progress * sample + (1.0 - self.progress) * self.from).clamp(-1.0, 1.0);
        self.last
    }
}
