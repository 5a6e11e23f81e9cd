//! Cleans each block as it arrives, and hands it to the speakers and the recorder.
//!
//! Once its devices are connected it neither allocates nor waits for anything but the microphone.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::Thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender};
use tdc_live::Denoiser;

use super::capture::CaptureReader;
use super::playback::PlaybackWriter;
use super::recorder::RecordingWriter;
use super::shared::meters::{Level, Meters};

/// Commands come at the pace of a key's repeat.
const COMMANDS: usize = 64;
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

pub enum Command {
    Listen(Box<CaptureReader>),
    Play(usize, Box<PlaybackWriter>),
    Control(Control),
    Stop,
}

/// How other threads reach the worker.
#[derive(Clone)]
pub struct WorkerHandle {
    commands: Sender<Command>,
    thread: Thread,
}

impl WorkerHandle {
    pub fn channel(thread: Thread) -> (Self, Receiver<Command>) {
        let (commands, receiver) = crossbeam_channel::bounded(COMMANDS);
        (Self { commands, thread }, receiver)
    }

    pub fn send(&self, command: Command) -> Result<()> {
        let sent = self.commands.send_timeout(command, Duration::from_secs(1));
        self.thread.unpark();
        sent.map_err(|_| anyhow!("the worker has stopped"))
    }
}

pub struct Worker {
    denoiser: Denoiser,
    rate: u32,
    block: Vec<f32>,
    commands: Receiver<Command>,
    input: Option<Box<CaptureReader>>,
    outputs: Vec<Option<Box<PlaybackWriter>>>,
    recording: Option<RecordingWriter>,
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
        recording: Option<RecordingWriter>,
        meters: Arc<Meters>,
    ) -> Self {
        Self {
            block: vec![0.0; denoiser.block_len()],
            denoiser,
            rate,
            commands,
            input: None,
            outputs: (0..speakers).map(|_| None).collect(),
            recording,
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
        let rest = self.input.as_mut().map_or(0, |input| input.remainder(&mut self.block));
        self.limit = self.limit.min(self.frames + rest as u64);
        self.meters.frames.store(self.limit, Relaxed);
        for _ in 0..self.denoiser.latency().div_ceil(self.block.len()) {
            self.clean();
            self.block.fill(0.0);
        }
    }

    fn step(&mut self, clock: impl Fn() -> f64) -> bool {
        if !self.input.as_mut().is_some_and(|input| input.next_block(&mut self.block)) {
            return false;
        }
        let before = std::mem::replace(&mut self.previous, Level::of(&self.block));
        self.clean();
        if let Some(input) = &self.input {
            let (now, interval) = (clock(), input.interval());
            for output in self.outputs.iter_mut().flatten() {
                output.send(&self.block, input.captured_at(), interval);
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
        if let Some(recording) = &mut self.recording {
            recording.push(&self.block[first as usize..end as usize]);
        }
        self.frames += len;
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Listen(input) => self.input = Some(input),
            Command::Play(slot, output) => self.outputs[slot] = Some(output),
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
