//! Cleans each block as it arrives, and hands it to the speakers and the recorder.
//!
//! Once its devices are connected it neither allocates nor waits for anything but the microphone.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Receiver;
use tdc_live::Denoiser;

use super::capture::Intake;
use super::meters::{Level, Meters};
use super::outlet::Outlet;
use super::recorder::Tap;

/// The spectrum is shown no faster than this many blocks apart.
const SPECTRUM_BLOCKS: u64 = 10;
/// It is behind when this many blocks take longer than they last, without its once catching up.
const SLOW_BLOCKS: u32 = 30;

/// What the user may change while it runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Mu(f64),
    Bypass(bool),
    Freeze(bool),
    Relearn,
}

pub(super) enum Command {
    Listen(Box<Intake>),
    Play(usize, Box<Outlet>),
    Control(Control),
    Stop,
}

pub(super) struct Worker {
    denoiser: Denoiser,
    rate: u32,
    block: Vec<f32>,
    commands: Receiver<Command>,
    intake: Option<Box<Intake>>,
    outlets: Vec<Option<Box<Outlet>>>,
    tap: Option<Tap>,
    meters: Arc<Meters>,
    frames: u64,
    limit: u64,
    bypassed: bool,
    stopping: bool,
    /// The input level of the block that is about to come out of the look-ahead.
    previous: Level,
    last_delivery: Option<f64>,
}

impl Worker {
    /// It stops by itself after `limit` frames.
    pub fn new(
        denoiser: Denoiser,
        rate: u32,
        limit: u64,
        speakers: usize,
        commands: Receiver<Command>,
        tap: Option<Tap>,
        meters: Arc<Meters>,
    ) -> Self {
        Self {
            block: vec![0.0; denoiser.block_len()],
            denoiser,
            rate,
            commands,
            intake: None,
            outlets: (0..speakers).map(|_| None).collect(),
            tap,
            meters,
            frames: 0,
            limit,
            bypassed: false,
            stopping: false,
            previous: Level::of(&[]),
            last_delivery: None,
        }
    }

    /// Does all that is waiting. Returns false once it is time to [`finish`](Self::finish).
    pub fn pump(&mut self, clock: impl Fn() -> f64) -> bool {
        let mut slow_blocks = 0;
        loop {
            let started = clock();
            let busy = self.frames < self.limit && self.step(&clock);
            slow_blocks += u32::from(clock() - started > self.block_seconds());
            let behind = slow_blocks > SLOW_BLOCKS;
            if behind {
                self.meters.behind.store(true, Relaxed);
            }
            // What is still in the ring belongs to the recording, so it comes before any command.
            if busy && !behind {
                continue;
            }
            match self.commands.try_recv() {
                Ok(command) => self.obey(command),
                Err(_) if busy && !self.stopping => {}
                Err(_) => return !self.stopping && self.frames < self.limit,
            }
        }
    }

    /// Flushes the last samples into the recording, which is then as long as what was captured.
    pub fn finish(mut self) {
        self.meters.close();
        self.block.fill(0.0);
        let rest = self.intake.as_mut().map_or(0, |intake| intake.remainder(&mut self.block));
        self.limit = self.limit.min(self.frames + rest as u64);
        self.meters.frames.store(self.limit, Relaxed);
        for _ in 0..self.denoiser.latency().div_ceil(self.block.len()) {
            self.clean();
            self.block.fill(0.0);
        }
    }

    fn step(&mut self, clock: impl Fn() -> f64) -> bool {
        if !self.intake.as_mut().is_some_and(|intake| intake.next_block(&mut self.block)) {
            return false;
        }
        let before = std::mem::replace(&mut self.previous, Level::of(&self.block));
        self.clean();
        if let Some(intake) = &self.intake {
            let (now, interval) = (clock(), intake.interval());
            for outlet in self.outlets.iter_mut().flatten() {
                outlet.send(&self.block, intake.captured_at(), interval);
            }
            let waited = now - self.last_delivery.replace(now).unwrap_or(now);
            // A wait that keeps recurring is the device's pace, but only up to a few blocks.
            let usual =
                interval.unwrap_or(waited).clamp(self.block_seconds(), 4.0 * self.block_seconds());
            self.meters.lateness.raise(waited - usual);
        }
        self.meters.frames.store(self.frames.min(self.limit), Relaxed);
        self.meters.note_block(
            before,
            Level::of(&self.block),
            self.denoiser.is_speech(),
            self.bypassed,
        );
        if self.meters.watched.load(Relaxed)
            && self.frames.is_multiple_of(SPECTRUM_BLOCKS * self.block.len() as u64)
        {
            self.meters.note_spectrum(&self.denoiser, self.rate);
        }
        true
    }

    fn block_seconds(&self) -> f64 {
        self.block.len() as f64 / f64::from(self.rate)
    }

    fn clean(&mut self) {
        let cleaned = self.denoiser.process_block(&mut self.block);
        debug_assert!(cleaned.is_ok(), "the block has the denoiser's own length");
        // The recording leaves out the look-ahead, and so lines up with the microphone.
        let (len, ahead) =
            (self.block.len() as u64, (self.denoiser.latency() - self.block.len()) as u64);
        let first = ahead.saturating_sub(self.frames).min(len);
        let end = self.limit.saturating_add(ahead).saturating_sub(self.frames).clamp(first, len);
        if let Some(tap) = &mut self.tap {
            tap.push(&self.block[first as usize..end as usize]);
        }
        self.frames += len;
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Listen(intake) => self.intake = Some(intake),
            Command::Play(slot, outlet) => self.outlets[slot] = Some(outlet),
            Command::Stop => self.stopping = true,
            // A value out of range changes nothing.
            Command::Control(Control::Mu(mu)) => drop(self.denoiser.set_mu(mu)),
            Command::Control(Control::Freeze(frozen)) => self.denoiser.set_noise_frozen(frozen),
            Command::Control(Control::Relearn) => self.denoiser.relearn_noise(),
            Command::Control(Control::Bypass(bypassed)) => {
                self.bypassed = bypassed;
                self.denoiser.set_bypassed(bypassed);
            }
        }
    }
}
