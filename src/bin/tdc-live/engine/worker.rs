//! Runs the chain on each block as it arrives, and hands the result to the outputs.
//!
//! It neither allocates nor frees, and waits for nothing but the microphone.

mod chains;
mod gain;
mod handle;
mod howl;
mod outputs;
mod stalls;
#[cfg(test)]
mod tests;

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tdc_devices::Mute;
use tdc_live::Chain;
use triple_buffer::Output;

pub use chains::Fitted;
pub use handle::{Command, Mailbox, WorkerHandle};
pub use outputs::Outputs;

use super::capture::{CaptureReader, ReferenceReader};
use super::shared::controls::Controls;
use super::shared::meters::{BlockLevel, Meters};
use super::shared::timing::{MOST_AHEAD, Timing};
use chains::Chains;
use gain::Gain;
use handle::Retired;
use stalls::Stalls;

/// The spectrum is shown no faster than this many blocks apart.
const SPECTRUM_BLOCKS: u64 = 10;
/// It is behind when this many blocks take longer than they last, without its once catching up.
const SLOW_BLOCKS: u32 = 30;
/// In this long after its look-ahead, the chain lets go of all old sound, or takes the measure of a new room.
const SETTLING_SECONDS: f64 = 0.035;
/// No microphone that works gives zeros for so long from its start.
const ZERO_SECONDS: u64 = 3;
/// A delay that no echo has, which takes back the hint of an earlier one.
const NO_ECHO: Duration = Duration::from_secs(3_600);

pub struct Worker {
    chains: Chains,
    timing: Timing,
    /// A block as it was heard, as it is played and as it is recorded; and its reference.
    heard: Vec<f32>,
    block: Vec<f32>,
    recorded: Vec<f32>,
    played: Vec<f32>,
    /// Whether `heard` is still waiting for its reference.
    is_pending: bool,
    mailbox: Mailbox,
    latest: Output<Controls>,
    /// As the chains have them.
    controls: Controls,
    muting: Arc<Mute>,
    input: Option<Box<CaptureReader>>,
    /// One that is to take over, whether it has begun, and whether the next to come is such a one.
    next_input: Option<Box<CaptureReader>>,
    has_next_begun: bool,
    is_handover: bool,
    reference: Option<Box<ReferenceReader>>,
    outputs: Outputs,
    mute: Gain,
    meters: Arc<Meters>,
    frames: u64,
    limit: u64,
    is_unheard: bool,
    settling: usize,
    stopping: bool,
    /// The frames of this microphone, while all are zero.
    zeros: Option<u64>,
    /// The input levels of the blocks in the look-ahead, newest first.
    levels: [BlockLevel; MOST_AHEAD + 1],
    last_delivery: Option<f64>,
    /// `None` if old sound may be used.
    stalls: Option<Stalls>,
}

impl Worker {
    /// It stops by itself after `limit` frames.
    pub fn new(
        chain: Chain,
        timing: Timing,
        limit: u64,
        outputs: Outputs,
        mailbox: Mailbox,
        (latest, muting): (Output<Controls>, Arc<Mute>),
        meters: Arc<Meters>,
    ) -> Self {
        let block = vec![0.0; timing.block_len * timing.channels];
        Self {
            chains: Chains::new(chain, timing),
            timing,
            heard: block.clone(),
            recorded: Vec::with_capacity(block.len() + timing.most_ahead() * timing.channels),
            block,
            played: vec![0.0; 2 * timing.block_len],
            is_pending: false,
            mailbox,
            latest,
            controls: Controls::default(),
            muting,
            input: None,
            next_input: None,
            has_next_begun: false,
            is_handover: false,
            reference: None,
            outputs,
            mute: Gain::new(timing.rate * timing.channels as u32),
            meters,
            frames: 0,
            limit,
            is_unheard: false,
            settling: 0,
            stopping: false,
            zeros: Some(0),
            levels: [BlockLevel::of(&[]); MOST_AHEAD + 1],
            last_delivery: None,
            stalls: None,
        }
    }

    /// What waits after a stall may have been said under a mute that we could not see.
    pub fn drop_old_sound(&mut self) {
        self.stalls = Some(Stalls::default());
    }

    /// Does all that is waiting. Returns false once it is time to [`finish`](Self::finish).
    pub fn pump(&mut self, clock: impl Fn() -> f64) -> bool {
        let mut slow_blocks = 0;
        loop {
            let started = clock();
            if self.stalls.as_mut().is_some_and(|it| it.has_stalled(started)) {
                self.drop_input();
                self.meters.dropped_input.store(true, Relaxed);
            }
            let busy = self.frames < self.limit && self.step(&clock);
            self.stalls.iter_mut().filter(|_| busy).for_each(|it| it.note_block(started));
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
        self.hold_last_frame();
        let rest = self.input.as_mut().map_or(0, |input| input.remainder(&mut self.heard));
        self.limit = self.limit.min(self.frames + rest as u64);
        self.meters.frames.store(self.limit, Relaxed);
        for _ in 0..=self.timing.most_ahead().div_ceil(self.timing.block_len) {
            self.clean();
            self.hold_last_frame();
        }
    }

    /// Fills the block with its last frame, since zeros would be a click after a microphone with an offset.
    fn hold_last_frame(&mut self) {
        let (channels, len) = (self.timing.channels, self.heard.len());
        (0..len).step_by(channels).for_each(|at| self.heard.copy_within(len - channels.., at));
    }

    /// Returns whether a new microphone has taken over, and has filled `heard`.
    fn hand_over(&mut self) -> bool {
        // The first block is passed over, since a stream starts with a step.
        let is_ready = |it: &mut Box<CaptureReader>| {
            it.next_block(&mut self.block) && replace(&mut self.has_next_begun, true)
        };
        let Some(input) = self.next_input.take_if(is_ready) else {
            return false;
        };
        // The last block, played backwards, carries the old microphone on while it fades.
        self.heard.reverse();
        let len = self.heard.len() as f32;
        for (index, (old, new)) in self.heard.iter_mut().zip(&self.block).enumerate() {
            *old += index as f32 / len * (new - *old);
        }
        self.listen_to(input);
        true
    }

    fn listen_to(&mut self, input: Box<CaptureReader>) {
        self.mailbox.retire(self.input.replace(input).map(Retired::Input));
        self.mailbox.retire(self.next_input.take().map(Retired::Input));
        self.stalls.iter_mut().for_each(Stalls::begin_stream);
        self.enter_room();
    }

    fn step(&mut self, clock: impl Fn() -> f64) -> bool {
        self.is_pending = self.is_pending || self.hand_over();
        let Some(input) = &mut self.input else { return false };
        self.is_pending = self.is_pending || input.next_block(&mut self.heard);
        let awaits =
            |it: &mut Box<ReferenceReader>| !it.next_block(&mut self.played, clock(), input);
        if !self.is_pending || self.reference.as_mut().is_some_and(awaits) {
            return false;
        }
        self.is_pending = false;
        self.follow_controls();
        let is_open = self.clean();
        self.play(clock());
        self.measure(is_open);
        true
    }

    fn block_seconds(&self) -> f64 {
        self.timing.seconds(self.timing.block_len)
    }

    fn follow_controls(&mut self) {
        let now = *self.latest.read();
        let (before, settings) = (replace(&mut self.controls, now), now.resolved.settings);
        let relearns = now.relearnings != before.relearnings;
        if relearns {
            self.outputs.turn_up();
        }
        for (chain, is_heard) in self.chains.all() {
            if now.expected_echo != before.expected_echo {
                chain.expect_echo(now.expected_echo.unwrap_or(NO_ECHO));
            }
            for denoiser in chain.denoisers_mut() {
                if relearns {
                    denoiser.relearn_noise();
                    denoiser.forget_voice();
                }
                // Least squares waits for its own chain: at a wider window the eigensolver allocates.
                if settings.mu() > 0.0 || denoiser.settings().window() == settings.window() {
                    denoiser.adjust(&settings);
                }
                // A new chain has yet to learn the noise that it is to hold.
                denoiser.set_noise_frozen(is_heard && now.frozen);
            }
            chain.set_level(now.resolved.level);
            chain.set_bypassed(now.bypassed);
        }
    }

    /// Returns false if the sound is being held back.
    fn clean(&mut self) -> bool {
        let is_open = !(self.muting.is_on() || self.is_unheard || self.settling > 0);
        self.settling = self.settling.saturating_sub(1);
        self.run_chains(is_open);
        self.outputs.record(&self.recorded, self.limit);
        self.frames += self.timing.block_len as u64;
        is_open
    }

    fn run_chains(&mut self, is_open: bool) {
        let played = if self.reference.is_some() { &self.played[..] } else { &[] };
        let outputs = (&mut self.block[..], &mut self.recorded);
        let old = self.chains.clean([&self.heard, played], (&mut self.mute, is_open), outputs);
        self.retire_chain(old);
    }

    fn retire_chain(&mut self, old: Option<Box<Fitted>>) {
        let [now, first] = [self.chains.current.look_ahead, self.timing.look_ahead];
        self.meters.added_delay.set(self.timing.seconds(now) - self.timing.seconds(first));
        self.mailbox.retire(old.map(Retired::Chain));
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
        let Self { meters, chains, timing, levels, .. } = self;
        let Fitted { chain, look_ahead, .. } = &*chains.current;
        meters.frames.store(self.frames.min(self.limit), Relaxed);
        levels.rotate_right(1);
        levels[0] = BlockLevel::of(&self.heard);
        let before = levels[look_ahead / timing.block_len];
        let is_cleaning = is_open && !self.controls.bypassed;
        let seconds = timing.seconds(timing.block_len);
        meters.note_block(before, BlockLevel::of(&self.block), chain, is_cleaning, seconds);
        if meters.watched.load(Relaxed)
            && self.frames.is_multiple_of(SPECTRUM_BLOCKS * timing.block_len as u64)
        {
            meters.note_spectrum(chain.denoiser(), timing.rate);
        }
        // The first block may still hold the last microphone, as it fades.
        let are_zeros =
            |frames: &u64| *frames == 0 || self.heard.iter().all(|sample| *sample == 0.0);
        // Our own mute makes the real microphone give zeros.
        let count = |frames| if self.muting.is_on() { 0 } else { frames + timing.block_len as u64 };
        self.zeros = self.zeros.filter(are_zeros).map(count);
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
            Command::Listen(input) if self.is_handover && self.input.is_some() => {
                self.mailbox.retire(self.next_input.replace(input).map(Retired::Input));
                self.has_next_begun = false;
            }
            Command::Listen(input) => self.listen_to(input),
            Command::Handover(is_handover) => self.is_handover = is_handover,
            Command::Chain(fitted) => {
                let old = self.chains.change_to(fitted);
                self.retire_chain(old);
                if self.input.is_none() {
                    self.settle_chains();
                }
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

    /// Another microphone, or the same one later, has another noise, and hears the user otherwise.
    fn enter_room(&mut self) {
        self.zeros = Some(0);
        let Controls { frozen, resolved, .. } = *self.latest.read();
        for denoiser in self.chains.all().flat_map(|(chain, _)| chain.denoisers_mut()) {
            denoiser.forget_voice();
            if !frozen && !resolved.has_noise_profile {
                denoiser.relearn_noise();
            }
        }
        if self.muting.is_on() {
            self.mute.close();
        }
    }

    fn settle_chains(&mut self) {
        while let old @ Some(_) = self.chains.settle() {
            self.retire_chain(old);
        }
    }

    /// The next microphone starts with none of this one's sound.
    fn drop_input(&mut self) {
        self.mailbox.retire(self.next_input.take().map(Retired::Input));
        self.mailbox.retire(self.input.take().map(Retired::Input));
        self.stalls.iter_mut().for_each(Stalls::begin_stream);
        let seconds = SETTLING_SECONDS + self.timing.seconds(self.chains.current.look_ahead);
        self.settling = (seconds / self.block_seconds()).round() as usize;
        (self.last_delivery, self.is_pending) = (None, false);
        self.mute.close();
    }

    fn sleep(&mut self) {
        self.settle_chains();
        self.drop_input();
        self.mailbox.retire(self.reference.take().map(Retired::Reference));
        self.outputs.disconnect(&self.mailbox);
        self.meters.voice_probability.set(0.0);
        self.heard.fill(0.0);
        (0..self.settling).for_each(|_| self.run_chains(false));
    }
}
