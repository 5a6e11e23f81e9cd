//! Runs the chain on each block as it arrives, and hands the result to the outputs.
//!
//! It neither allocates nor frees, and waits for nothing but the microphone.

mod gain;
mod handle;
mod howl;
mod outputs;
#[cfg(test)]
mod tests;

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tdc_live::{Chain, Denoiser};

pub use handle::{Command, Mailbox, WorkerHandle};
pub use outputs::Outputs;

use super::capture::{CaptureReader, ReferenceReader};
use super::shared::controls::Controls;
use super::shared::meters::{BlockLevel, Meters};
use super::shared::timing::Timing;
use gain::Gain;
use handle::Retired;

/// The spectrum is shown no faster than this many blocks apart.
const SPECTRUM_BLOCKS: u64 = 10;
/// It is behind when this many blocks take longer than they last, without its once catching up.
const SLOW_BLOCKS: u32 = 30;
/// In this long after its look-ahead, the chain lets go of all old sound, or takes the measure of a new room.
const SETTLING_SECONDS: f64 = 0.035;
/// No microphone that works gives zeros for so long from its start.
const ZERO_SECONDS: u64 = 3;
/// The longest look-ahead, in blocks.
const MOST_AHEAD: usize = 5;

pub struct Worker {
    chain: Chain,
    timing: Timing,
    /// A block as it was heard, and as it is cleaned; and its reference.
    heard: Vec<f32>,
    block: Vec<f32>,
    played: Vec<f32>,
    /// Whether `heard` is still waiting for its reference.
    is_pending: bool,
    mailbox: Mailbox,
    controls: Arc<Controls>,
    input: Option<Box<CaptureReader>>,
    reference: Option<Box<ReferenceReader>>,
    outputs: Outputs,
    mute: Gain,
    meters: Arc<Meters>,
    frames: u64,
    limit: u64,
    relearnings: u32,
    expected_echo_ms: u32,
    is_unheard: bool,
    settling: usize,
    stopping: bool,
    /// The frames of this microphone, while all are zero.
    zeros: Option<u64>,
    /// The input levels of the blocks in the look-ahead, newest first.
    levels: [BlockLevel; MOST_AHEAD + 1],
    last_delivery: Option<f64>,
}

impl Worker {
    /// It stops by itself after `limit` frames.
    pub fn new(
        chain: Chain,
        timing: Timing,
        limit: u64,
        outputs: Outputs,
        mailbox: Mailbox,
        controls: Arc<Controls>,
        meters: Arc<Meters>,
    ) -> Self {
        let block = vec![0.0; timing.block_len * timing.channels];
        Self {
            chain,
            timing,
            heard: block.clone(),
            block,
            played: vec![0.0; 2 * timing.block_len],
            is_pending: false,
            mailbox,
            controls,
            input: None,
            reference: None,
            outputs,
            mute: Gain::new(timing.rate * timing.channels as u32),
            meters,
            frames: 0,
            limit,
            relearnings: 0,
            expected_echo_ms: u32::MAX,
            is_unheard: false,
            settling: 0,
            stopping: false,
            zeros: Some(0),
            levels: [BlockLevel::of(&[]); MOST_AHEAD + 1],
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
            match self.mailbox.commands.try_recv() {
                Ok(command) => self.obey(command),
                Err(_) if busy && !self.stopping => {}
                Err(_) => return !self.stopping && self.frames < self.limit,
            }
        }
    }

    /// Flushes the last samples into the recording, which is then as long as what was captured.
    pub fn finish(&mut self) {
        self.meters.close();
        self.block.fill(0.0);
        let rest = self.input.as_mut().map_or(0, |input| input.remainder(&mut self.block));
        self.limit = self.limit.min(self.frames + rest as u64);
        self.meters.frames.store(self.limit, Relaxed);
        for _ in 0..self.chain.latency().div_ceil(self.timing.block_len) {
            self.clean();
            self.block.fill(0.0);
        }
    }

    fn step(&mut self, clock: impl Fn() -> f64) -> bool {
        let Some(input) = &mut self.input else { return false };
        self.is_pending = self.is_pending || input.next_block(&mut self.heard);
        let awaits =
            |it: &mut Box<ReferenceReader>| !it.next_block(&mut self.played, clock(), input);
        if !self.is_pending || self.reference.as_mut().is_some_and(awaits) {
            return false;
        }
        self.is_pending = false;
        self.follow_controls();
        self.block.copy_from_slice(&self.heard);
        let is_open = self.clean();
        self.play(clock());
        self.measure(is_open);
        true
    }

    fn block_seconds(&self) -> f64 {
        self.timing.seconds(self.timing.block_len)
    }

    fn follow_controls(&mut self) {
        let Self { controls, chain, .. } = self;
        let relearnings = controls.relearnings.load(Relaxed);
        if replace(&mut self.relearnings, relearnings) != relearnings {
            chain.denoisers_mut().for_each(Denoiser::relearn_noise);
            self.outputs.turn_up();
        }
        let expected = controls.expected_echo_ms.load(Relaxed);
        if replace(&mut self.expected_echo_ms, expected) != expected {
            chain.expect_echo(Duration::from_millis(expected.into()));
        }
        for denoiser in chain.denoisers_mut() {
            denoiser.adjust(&controls.settings());
            denoiser.set_noise_frozen(controls.frozen.load(Relaxed));
        }
        chain.set_level(controls.level());
        chain.set_bypassed(controls.bypassed.load(Relaxed));
    }

    /// Returns false if the sound is being held back.
    fn clean(&mut self) -> bool {
        let played = if self.reference.is_some() { &self.played[..] } else { &[] };
        let cleaned = self.chain.process_block(&mut self.block, played);
        debug_assert!(cleaned.is_ok(), "the blocks have the chain's own lengths");
        let is_open = !(self.controls.mute.is_on() || self.is_unheard || self.settling > 0);
        self.settling = self.settling.saturating_sub(1);
        self.mute.apply(f32::from(is_open), &mut self.block);
        self.outputs.record(&mut self.block, self.limit);
        self.frames += self.timing.block_len as u64;
        is_open
    }

    fn play(&mut self, now: f64) {
        let Some(input) = &self.input else { return };
        let found_feedback = self.outputs.play(&self.heard, &self.block, input.arrival(now));
        self.meters.howls.fetch_add(found_feedback.into(), Relaxed);
        let waited = now - self.last_delivery.replace(now).unwrap_or(now);
        // A wait that keeps recurring is the device's pace, but only up to a few blocks.
        let usual = input
            .interval()
            .unwrap_or(waited)
            .clamp(self.block_seconds(), 4.0 * self.block_seconds());
        self.meters.lateness.raise(waited - usual);
    }

    fn measure(&mut self, is_open: bool) {
        let Self { meters, chain, timing, levels, .. } = self;
        meters.frames.store(self.frames.min(self.limit), Relaxed);
        levels.rotate_right(1);
        levels[0] = BlockLevel::of(&self.heard);
        let before = levels[MOST_AHEAD.min(timing.look_ahead / timing.block_len)];
        let is_cleaning = is_open && !self.controls.bypassed.load(Relaxed);
        meters.note_block(before, BlockLevel::of(&self.block), chain, is_cleaning);
        if meters.watched.load(Relaxed)
            && self.frames.is_multiple_of(SPECTRUM_BLOCKS * timing.block_len as u64)
        {
            meters.note_spectrum(chain.denoiser(), timing.rate);
        }
        let are_zeros = |_: &u64| self.heard.iter().all(|sample| *sample == 0.0);
        self.zeros = self.zeros.filter(are_zeros).map(|frames| frames + timing.block_len as u64);
        meters.only_zeros.store(self.zeros >= Some(ZERO_SECONDS * u64::from(timing.rate)), Relaxed);
    }

    fn obey(&mut self, command: Command) {
        // No command waits for a reference, so what the microphone has given is cleaned without it.
        if self.is_pending {
            let reference = self.reference.take();
            while self.frames < self.limit && self.step(|| 0.0) {}
            (self.reference, self.last_delivery) = (reference, None);
        }
        match command {
            Command::Listen(input) => {
                self.mailbox.retire(self.input.replace(input).map(Retired::Input));
                self.enter_room();
            }
            Command::Reference(reference) => {
                self.mailbox
                    .retire(replace(&mut self.reference, reference).map(Retired::Reference));
            }
            Command::NewRoom => self.enter_room(),
            Command::Play(slot, speaker) => self.outputs.connect(slot, speaker, &self.mailbox),
            Command::Unheard(is_unheard) => self.is_unheard = is_unheard,
            Command::Sleep => self.sleep(),
            Command::Stop => self.stopping = true,
        }
    }

    /// Another microphone, or the same one later, has another noise.
    fn enter_room(&mut self) {
        self.zeros = Some(0);
        if self.controls.is_learning() {
            self.chain.denoisers_mut().for_each(Denoiser::relearn_noise);
        }
        if self.controls.mute.is_on() {
            self.mute.close();
        }
    }

    fn sleep(&mut self) {
        self.mailbox.retire(self.input.take().map(Retired::Input));
        self.mailbox.retire(self.reference.take().map(Retired::Reference));
        self.outputs.disconnect(&self.mailbox);
        let seconds = SETTLING_SECONDS + self.timing.seconds(self.timing.look_ahead);
        (self.last_delivery, self.settling) =
            (None, (seconds / self.block_seconds()).round() as usize);
        self.meters.voice_probability.set(0.0);
        self.mute.close();
        for _ in 0..self.settling {
            self.block.fill(0.0);
            self.chain.process_block(&mut self.block, &[]).ok();
        }
    }
}
