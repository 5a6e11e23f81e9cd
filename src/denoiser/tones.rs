//! Cancels hum and whine. A mask cannot part 200 Hz of hum from a voice at 210, but subtraction can.
//!
//! `search` finds peaks in a long spectrum, and `family` their harmonics. Each becomes a `tone`, whose
//! `kalman` filter predicts its next 20 ms. Once a `moment` without voice has proven it, that `wave`
//! is subtracted from the input before anything else hears it, so no latency is added.

mod family;
mod kalman;
mod moment;
mod names;
mod search;
mod spectrum;
mod tone;
mod wave;

pub use names::Tones;

use super::analysis::history::tame;
use super::delay::Delay;
use super::estimate::Estimate;
use super::timing::Timing;
use crate::simd::vectorised;
use moment::{Moment, Moments, STEP_HOPS};
use search::{Peak, Search};
use spectrum::Spectrum;
use tone::Tone;
use wave::LANES;

/// Enough for the audible harmonics of a buzz.
const MOST_TONES: usize = 96;
/// 64 channels at 96 kHz. Past that the rings would be most of the memory, and nothing is cancelled.
const MOST_SAMPLES_PER_SECOND: usize = 64 * 96_000;

struct Channel {
    tones: Vec<Tone>,
    search: Search,
    /// The input less every tone, proven or not: a ring as long as the search's frame.
    residual: Vec<f32>,
    /// This step's samples of the proven tones, and of those on trial.
    proven: Vec<f32>,
    on_trial: Vec<f32>,
    is_subtracting: bool,
    /// Whether harmonics are to be looked for in the next pause.
    lacks_family: bool,
    /// Samples since the last digital silence.
    unbroken: usize,
}

pub struct ToneCanceller {
    timing: Timing,
    channels: Vec<Channel>,
    short: Spectrum,
    long: Spectrum,
    /// Where the next sample goes in the rings. A step starts at each multiple of its length.
    at: usize,
    moments: Moments,
    /// What was subtracted from the blocks that the filter has yet to give out.
    removed: Delay,
    blocks_held: usize,
    restored_share: f32,
}

impl ToneCanceller {
    pub fn new(timing: Timing, channels: usize) -> Self {
        let fits = channels * timing.rate as usize <= MOST_SAMPLES_PER_SECOND;
        let channels = if fits { channels } else { 0 };
        let step_len = STEP_HOPS * timing.hop_len;
        let long = Spectrum::new(search::FRAME_STEPS * step_len);
        let channel = |_| Channel {
            tones: Vec::with_capacity(MOST_TONES),
            search: Search::new(&long, timing.rate),
            residual: vec![0.0; long.frame_len()],
            proven: vec![0.0; step_len.next_multiple_of(LANES)],
            on_trial: vec![0.0; step_len.next_multiple_of(LANES)],
            is_subtracting: false,
            lacks_family: false,
            unbroken: 0,
        };
        Self {
            timing,
            channels: (0..channels).map(channel).collect(),
            short: Spectrum::new(2 * step_len),
            long,
            at: 0,
            moments: Moments::default(),
            removed: Delay::new(1 + timing.lag, timing.block_len * channels),
            blocks_held: 0,
            restored_share: 0.0,
        }
    }

    fn step_len(&self) -> usize {
        STEP_HOPS * self.timing.hop_len
    }

    pub fn reset(&mut self) {
        for channel in &mut self.channels {
            channel.tones.clear();
            channel.search.reset();
        }
        self.removed.clear();
        (self.blocks_held, self.restored_share) = (0, 0.0);
        self.restart_step();
    }

    /// After a break in the stream, nothing is measured until a whole frame has come.
    fn restart_step(&mut self) {
        (self.at, self.moments) = (0, Moments::default());
        for channel in &mut self.channels {
            (channel.unbroken, channel.is_subtracting) = (0, false);
        }
    }

    /// Whether any tone is followed, if only on trial.
    pub fn is_following(&self) -> bool {
        self.channels.iter().any(|channel| !channel.tones.is_empty())
    }

    /// The frequency and the amplitude of each tone that is subtracted.
    pub fn cancelled(&self) -> impl Iterator<Item = (f32, f32)> + Clone {
        let tones = self.channels.iter().flat_map(|channel| &channel.tones);
        tones.filter(|tone| tone.is_proven()).map(Tone::size)
    }

    /// The stream goes on backwards in time, from `ahead` frames after its last.
    pub fn turn_around(&mut self, ahead: usize) {
        let steps = (self.frames_into_step() + ahead) as f64 - 1.0;
        let steps = steps / self.step_len() as f64;
        let tones = self.channels.iter_mut().flat_map(|channel| &mut channel.tones);
        tones.for_each(|tone| tone.turn_around(steps));
        self.restart_step();
    }

    /// Takes over the tones of a canceller that has heard the same stream.
    pub fn follow_as(&mut self, other: &Self) {
        for (channel, theirs) in self.channels.iter_mut().zip(&other.channels) {
            channel.tones.clone_from(&theirs.tones);
            let steps = other.frames_into_step() as f64 / other.step_len() as f64;
            channel.tones.iter_mut().for_each(|tone| tone.skip(steps));
        }
        self.restart_step();
    }

    /// From 1 to a whole step, since a step is planned only when its first hop comes.
    fn frames_into_step(&self) -> usize {
        (self.at + self.step_len() - 1) % self.step_len() + 1
    }

    /// Takes what the network made of the last block.
    pub fn hear(&mut self, estimate: &Estimate) {
        self.moments.hear(estimate, self.timing.block_len / self.timing.hop_len);
    }

    /// Subtracts the tones from the newest block. While they `are_wanted`, as in music, all are let go.
    pub fn cancel(&mut self, block: &mut [f32], are_wanted: bool) {
        if self.channels.is_empty() {
            return;
        }
        if self.blocks_held > 0 {
            self.blocks_held -= 1;
            self.removed.advance().fill(0.0);
        }
        let (hop_len, count) = (self.timing.hop_len, self.channels.len());
        for (index, hop) in block.chunks_exact_mut(hop_len * count).enumerate() {
            vectorised(
                #[inline(always)]
                || {
                    if self.at.is_multiple_of(self.step_len()) {
                        self.plan_step(are_wanted);
                    }
                    if self.is_following() {
                        self.moments.measure(hop, self.timing.hop_len);
                    }
                    self.subtract(hop, index * hop.len());
                },
            );
            self.at = (self.at + hop_len) % self.long.frame_len();
        }
    }

    #[inline(always)]
    fn plan_step(&mut self, are_wanted: bool) {
        let (step_len, rate) = (self.step_len(), self.timing.rate);
        let add = |tones: &mut Vec<Tone>, peak: &Peak| {
            let tone = Tone::new(peak, step_len, rate);
            if tones.len() < MOST_TONES && !tones.iter().any(|it| it.is_near(tone.hz())) {
                tones.push(tone);
            }
        };
        let Self { channels, short, long, at, moments, .. } = self;
        let (moment, is_pause) = (moments.end_step(), moments.is_pause_for(search::FRAME_STEPS));
        for Channel {
            tones,
            search,
            residual,
            proven,
            on_trial,
            is_subtracting,
            lacks_family,
            unbroken,
        } in channels
        {
            tones.retain(|tone| !tone.is_over());
            if !tones.is_empty() && *unbroken >= short.frame_len() {
                short.analyse(residual, *at);
                tones.iter_mut().for_each(|tone| tone.learn(short, moment));
                if moment != Moment::Voice && std::mem::take(lacks_family) {
                    family::harmonics(tones, short, rate).for_each(|peak| add(tones, &peak));
                }
            }
            if are_wanted {
                tones.iter_mut().for_each(Tone::end);
            } else if *unbroken >= long.frame_len() && search.is_due(is_pause) {
                long.analyse(residual, *at);
                search.look(long, is_pause, |peak| add(tones, &peak));
                *lacks_family = true;
            }
            *is_subtracting = !tones.is_empty();
            if *is_subtracting {
                proven.fill(0.0);
                on_trial.fill(0.0);
                for tone in tones {
                    tone.play(proven, on_trial);
                }
            }
        }
    }

    /// `offset` is the hop's place in its block.
    #[inline(always)]
    fn subtract(&mut self, hop: &mut [f32], offset: usize) {
        let (count, len, into_step) =
            (self.channels.len(), self.timing.hop_len, self.at % self.step_len());
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let residual = &mut channel.residual[self.at..][..len];
            if count == 1 {
                residual.iter_mut().zip(&*hop).for_each(|(slot, x)| *slot = tame(*x));
            } else {
                let own = hop[index..].iter().step_by(count);
                residual.iter_mut().zip(own).for_each(|(slot, x)| *slot = tame(*x));
            }
            // A muted microphone has no hum, and must be given none.
            let is_silent = residual.iter().all(|x| *x == residual[0]);
            channel.unbroken = if is_silent { 0 } else { channel.unbroken.saturating_add(len) };
            if is_silent || !channel.is_subtracting {
                continue;
            }
            self.blocks_held = 3 + self.timing.lag;
            let removed = &mut self.removed.newest()[offset..][..hop.len()];
            let tones = channel.proven[into_step..].iter().zip(&channel.on_trial[into_step..]);
            let frames = hop.chunks_exact_mut(count).zip(removed.chunks_exact_mut(count));
            for ((left, (proven, on_trial)), (frame, removed)) in
                residual.iter_mut().zip(tones).zip(frames)
            {
                (frame[index], removed[index]) = (*left - proven, *proven);
                *left = frame[index] - on_trial;
            }
        }
    }

    /// Gives the filter's output this `share` of what was subtracted from its input.
    pub fn restore(&mut self, block: &mut [f32], share: f32) {
        let from = std::mem::replace(&mut self.restored_share, share);
        if self.blocks_held > 0 && from.max(share) > 0.0 {
            let step = (share - from) / block.len() as f32;
            for (index, (sample, removed)) in block.iter_mut().zip(self.removed.row(0)).enumerate()
            {
                *sample += (from + step * index as f32) * removed;
            }
        }
    }
}
