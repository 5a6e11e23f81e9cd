//! Writes each block to a sound server's queue, and holds that queue's lowest level steady.
//!
//! The level is lowest just before a write, so that is where it is read. It then needs no allowance
//! for how much the microphone gives, or the server takes, at a time.

use std::mem::replace;
use std::sync::Arc;

use anyhow::Result;

use super::drift::{Advice, DriftControl};
use super::fader::Fader;
use super::margins::Margins;
use super::output::Output;
use crate::engine::shared::meters::Meters;
use crate::engine::shared::resampler::Resampler;
use crate::engine::shared::timing::{Arrival, STALL, Timing};
use tdc_devices::{Queue, StreamStatus};

/// Samples that are written at a time.
const PART_LEN: usize = 2_048;

pub struct QueueWriter {
    resampler: Resampler,
    tail: Tail,
    drift: DriftControl,
    /// It is not at the start or after an underrun, until the server is seen to take samples again.
    is_playing: bool,
    has_started: bool,
    /// The spare seconds that playing began with.
    spare: f64,
    /// The reserve that is in the queue, and the one now asked for.
    reserve: f64,
    wanted: Arc<Margins>,
    /// When the last block came.
    last_send: Option<f64>,
    block_seconds: f64,
    /// The latency that the queue's level does not show.
    fixed_delay: f64,
    meters: Arc<Meters>,
    status: Arc<StreamStatus>,
}

impl QueueWriter {
    pub fn new(
        queue: Box<dyn Queue>,
        rate: u32,
        timing: Timing,
        wanted: Arc<Margins>,
        meters: Arc<Meters>,
        status: Arc<StreamStatus>,
    ) -> Result<Self> {
        let Timing { block_len, look_ahead, channels, .. } = timing;
        let resampler = Resampler::fixed_input(timing.rate, rate, block_len, channels)?;
        Ok(Self {
            fixed_delay: timing.seconds(block_len + look_ahead) + resampler.delay,
            resampler,
            tail: Tail {
                queue,
                rate: rate.into(),
                channels,
                fader: Fader::new(rate),
                part: Vec::with_capacity(PART_LEN),
                level: 0.0,
                to_skip: 0,
            },
            drift: DriftControl::default(),
            is_playing: false,
            has_started: false,
            spare: 0.0,
            reserve: wanted.reserve.get(),
            wanted,
            last_send: None,
            block_seconds: timing.seconds(block_len),
            meters,
            status,
        })
    }

    /// Returns whether the block is to be played.
    fn pace(&mut self, level: f64, arrival: Arrival) -> bool {
        let has_fallen = level < replace(&mut self.tail.level, level) - 0.5 / self.tail.rate;
        let waited = self.last_send.replace(arrival.now).map(|last| arrival.now - last);
        let (ran_dry, spare) = (self.status.take_glitch(), self.status.spare.get());
        if ran_dry {
            self.tail.fader.fall_silent();
        }
        if (ran_dry && self.has_started) || (self.is_playing && spare > self.spare) {
            self.is_playing = false;
            self.tail.fader.restart();
            self.meters.note_dropout();
        }
        self.spare = spare;
        self.has_started |= has_fallen;
        if self.is_playing {
            self.steer(level, arrival);
            return true;
        }

        // The queue must last until the microphone's next delivery. The backlog will add to it before that.
        let full = spare + self.reserve + arrival.interval.unwrap_or(self.block_seconds);
        match waited.filter(|_| !ran_dry) {
            None => self.tail.pad(full - level),
            // Blocks that come in a rush after a stall are old, so it starts with one that was waited for.
            Some(waited) if has_fallen && waited > self.block_seconds / 2.0 => {
                let lacking = full - arrival.backlog - level;
                self.tail.pad(lacking);
                self.tail.skip(-lacking);
                self.drift.restart();
                self.is_playing = true;
            }
            // Silence at the pace of the clock, since a server may take nothing until it can take much.
            Some(waited) => self.tail.pad(waited.min(full + STALL - level)),
        }
        self.is_playing
    }

    fn steer(&mut self, level: f64, arrival: Arrival) {
        let level = level - self.tail.to_skip as f64 / self.tail.rate;
        let surplus = level - self.spare - self.reserve;
        self.meters.shortfall.raise(-surplus);
        match self.drift.observe(arrival.now, surplus) {
            Some(Advice::Trim(share)) => {
                self.resampler.trim(share);
                let queued = arrival.backlog + level + self.status.buffered.get();
                self.meters.delay.set(queued + self.fixed_delay);
            }
            Some(Advice::Skip(seconds)) => self.tail.skip(seconds),
            None => {}
        }
    }
}

impl Output for QueueWriter {
    fn send(&mut self, block: &[f32], arrival: Arrival) {
        let level = self.tail.queue.level();
        match level {
            Some(level) if !self.pace(level, arrival) => return,
            Some(_) => {}
            // A speaker with a clock, if there is one too, tells the longer latency.
            None => self.meters.delay.raise(self.fixed_delay + arrival.interval.unwrap_or(0.0)),
        }
        self.resampler.input().copy_from_slice(block);
        let (samples, reserve) = (self.resampler.run(), self.wanted.reserve.get());
        self.tail.play(samples);
        let more = reserve - replace(&mut self.reserve, reserve);
        if more != 0.0 && level.is_some() {
            self.tail.repeat(samples, more);
            self.tail.skip(-more);
            self.drift.restart();
        }
    }
}

/// The queue's end, where sound is added, skipped or padded out without a click.
struct Tail {
    queue: Box<dyn Queue>,
    rate: f64,
    channels: usize,
    fader: Fader,
    part: Vec<f32>,
    /// In seconds: as last read, with what has been written since.
    level: f64,
    /// Frames that are to be left out.
    to_skip: usize,
}

impl Tail {
    fn play(&mut self, samples: &[f32]) {
        let skipped = self.to_skip.min(samples.len() / self.channels);
        self.to_skip -= skipped;
        let frames = samples.chunks_exact(self.channels).skip(skipped);
        self.write(frames.map(|frame| [frame[0], frame[frame.len() - 1]]));
    }

    /// Draws a pause out with its own sound, to and fro, so that the room does not drop away.
    fn repeat(&mut self, samples: &[f32], seconds: f64) {
        let frames = samples.chunks_exact(self.channels).map(|it| [it[0], it[it.len() - 1]]);
        let mut frames = frames.clone().rev().chain(frames).cycle();
        self.write((0..(seconds * self.rate) as usize).map(|_| frames.next().unwrap_or_default()));
    }

    fn pad(&mut self, seconds: f64) {
        self.write(std::iter::repeat_n([0.0; 2], (seconds * self.rate).round() as usize));
    }

    /// What follows is faded in.
    fn skip(&mut self, seconds: f64) {
        self.to_skip = (seconds * self.rate) as usize;
        self.fader.restart();
    }

    fn write(&mut self, frames: impl ExactSizeIterator<Item = [f32; 2]>) {
        let count = frames.len();
        self.level += count as f64 / self.rate;
        for (frame, number) in frames.zip(1..) {
            self.part.extend_from_slice(&self.fader.pass(frame)[..self.channels]);
            if self.part.len() == PART_LEN || number == count {
                self.queue.write(&self.part);
                self.part.clear();
            }
        }
    }
}
