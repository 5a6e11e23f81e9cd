//! Cleans each block as it arrives, and hands it to the speakers and the recorder.
//!
//! Once its devices are connected it neither allocates nor waits for anything but the microphone.

mod gain;
mod handle;
mod howl;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Receiver;
use tdc_live::{Denoiser, Estimator};

pub use handle::{Command, WorkerHandle};

use super::capture::CaptureReader;
use super::playback::PlaybackWriter;
use super::recorder::RecordingWriter;
use super::shared::controls::Controls;
use super::shared::meters::{Level, Meters};
use gain::Gain;
use howl::HowlGuard;

/// The spectrum is shown no faster than this many blocks apart.
const SPECTRUM_BLOCKS: u64 = 10;
/// It is behind when this many blocks take longer than they last, without its once catching up.
const SLOW_BLOCKS: u32 = 30;
/// In 40 ms the denoiser lets go of all old sound, or takes the measure of a new room.
const SETTLING_BLOCKS: u32 = 8;

/// Where the cleaned sound goes.
pub struct Outputs {
    /// For each speaker, whether the microphone could hear it.
    pub audible: Vec<bool>,
    pub recording: Option<RecordingWriter>,
}

pub struct Worker {
    denoiser: Denoiser,
    rate: u32,
    heard: Vec<f32>,
    block: Vec<f32>,
    commands: Receiver<Command>,
    controls: Arc<Controls>,
    input: Option<Box<CaptureReader>>,
    speakers: Vec<(Option<Box<PlaybackWriter>>, bool)>,
    recording: Option<RecordingWriter>,
    gate: Gain,
    guard: Option<HowlGuard>,
    meters: Arc<Meters>,
    frames: u64,
    limit: u64,
    relearnings: u32,
    is_unheard: bool,
    settling: u32,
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
        outputs: Outputs,
        commands: Receiver<Command>,
        controls: Arc<Controls>,
        meters: Arc<Meters>,
    ) -> Self {
        let block = vec![0.0; denoiser.block_len()];
        let mut this = Self {
            guard: outputs.audible.contains(&true).then(|| HowlGuard::new(rate, block.len())),
            heard: block.clone(),
            block,
            denoiser,
            rate,
            commands,
            controls,
            input: None,
            speakers: outputs.audible.into_iter().map(|audible| (None, audible)).collect(),
            recording: outputs.recording,
            gate: Gain::new(rate),
            meters,
            frames: 0,
            limit,
            relearnings: 0,
            is_unheard: false,
            settling: 0,
            stopping: false,
            previous: Level::of(&[]),
            last_delivery: None,
        };
        this.follow_controls();
        this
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
        if !self.input.as_mut().is_some_and(|input| input.next_block(&mut self.heard)) {
            return false;
        }
        let before = std::mem::replace(&mut self.previous, Level::of(&self.heard));
        self.follow_controls();
        self.block.copy_from_slice(&self.heard);
        let is_open = self.clean();
        self.play(clock());
        self.meters.frames.store(self.frames.min(self.limit), Relaxed);
        let is_cleaning = is_open && !self.controls.bypassed.load(Relaxed);
        self.meters.note_block(
            before,
            Level::of(&self.block),
            self.denoiser.is_speech(),
            is_cleaning,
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

    fn follow_controls(&mut self) {
        let Self { controls, denoiser, .. } = self;
        let relearnings = controls.relearnings.load(Relaxed);
        if std::mem::replace(&mut self.relearnings, relearnings) != relearnings {
            denoiser.relearn_noise();
            self.guard.iter_mut().for_each(HowlGuard::turn_up);
        }
        // A value out of range changes nothing.
        let _ = denoiser.set_mu(controls.mu.get());
        denoiser.set_bypassed(controls.bypassed.load(Relaxed));
        denoiser.set_noise_frozen(controls.frozen.load(Relaxed));
        self.meters
            .is_learned
            .store(denoiser.settings().estimator() == Estimator::Learned, Relaxed);
        self.meters.floor_db.set(denoiser.settings().floor_db());
    }

    /// Returns false if the sound is being held back.
    fn clean(&mut self) -> bool {
        let cleaned = self.denoiser.process_block(&mut self.block);
        debug_assert!(cleaned.is_ok(), "the block has the denoiser's own length");
        let is_open = !(self.controls.muted.load(Relaxed) || self.is_unheard || self.settling > 0);
        self.settling = self.settling.saturating_sub(1);
        self.gate.apply(f32::from(is_open), &mut self.block);
        // The recording leaves out the look-ahead, and so lines up with the microphone.
        let (len, ahead) =
            (self.block.len() as u64, (self.denoiser.latency() - self.block.len()) as u64);
        let first = ahead.saturating_sub(self.frames).min(len);
        let end = self.limit.saturating_add(ahead).saturating_sub(self.frames).clamp(first, len);
        if let Some(recording) = &mut self.recording {
            recording.push(&self.block[first as usize..end as usize]);
        }
        self.frames += len;
        is_open
    }

    fn play(&mut self, now: f64) {
        let Some(input) = &self.input else { return };
        if self.guard.as_mut().is_some_and(|guard| guard.pass(&self.heard, &self.block)) {
            self.meters.howls.fetch_add(1, Relaxed);
        }
        let interval = input.interval();
        for (speaker, audible) in &mut self.speakers {
            let guarded = self.guard.as_ref().filter(|_| *audible).map(HowlGuard::played);
            if let Some(speaker) = speaker {
                speaker.send(guarded.unwrap_or(&self.block), input.captured_at(), interval);
            }
        }
        let waited = now - self.last_delivery.replace(now).unwrap_or(now);
        // A wait that keeps recurring is the device's pace, but only up to a few blocks.
        let usual =
            interval.unwrap_or(waited).clamp(self.block_seconds(), 4.0 * self.block_seconds());
        self.meters.lateness.raise(waited - usual);
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Listen(input) => {
                self.input = Some(input);
                self.enter_room();
            }
            Command::NewRoom => self.enter_room(),
            Command::Play(slot, output) => self.speakers[slot].0 = Some(output),
            Command::Unheard(is_unheard) => self.is_unheard = is_unheard,
            Command::Sleep => self.sleep(),
            Command::Stop => self.stopping = true,
        }
    }

    /// Another microphone, or the same one later, has another noise.
    fn enter_room(&mut self) {
        if self.controls.is_learning() {
            self.denoiser.relearn_noise();
        }
        if self.controls.muted.load(Relaxed) {
            self.gate.close();
        }
    }

    fn sleep(&mut self) {
        (self.input, self.last_delivery, self.settling) = (None, None, SETTLING_BLOCKS);
        self.speakers.iter_mut().for_each(|(speaker, _)| *speaker = None);
        self.gate.close();
        for _ in 0..SETTLING_BLOCKS {
            self.block.fill(0.0);
            self.denoiser.process_block(&mut self.block).ok();
        }
    }
}
