//! The chain at work, and a change to another without a gap.
//!
//! The new one first runs unheard beside the old, and is then faded in. Their latencies differ, so
//! what is played jumps by that much. A recording takes both at the longer latency meanwhile, and so
//! loses nothing.

use std::mem::replace;

use tdc_live::Chain;

use super::gain::Gain;
use crate::engine::shared::timing::Timing;

/// In seconds. A new chain is heard once it knows the noise, and there is a pause to hide the jump in.
const WARMING: f64 = 0.5;
const LONGEST_TALK: f64 = 1.5;
/// It also has to find an echo that the old one has, which it can only while the far side talks.
const LONGEST_ECHO_SEARCH: f64 = 10.0;
const FADE: f64 = 0.03;

/// A chain that takes the engine's blocks, though its own may be half or twice as long.
pub struct Fitted {
    pub chain: Chain,
    /// In frames, with the wait for a longer block.
    pub look_ahead: usize,
    /// A longer block and its reference as they fill, and the last one cleaned.
    filling: [Vec<f32>; 2],
    cleaned: Vec<f32>,
    part: usize,
    /// The last of its output, oldest first.
    recent: Vec<f32>,
}

impl Fitted {
    pub fn new(chain: Chain, timing: Timing) -> Box<Self> {
        let (frames, channels) = (chain.block_len().max(timing.block_len), timing.channels);
        let look_ahead = chain.latency() - chain.block_len() + frames - timing.block_len;
        Box::new(Self {
            chain,
            look_ahead,
            filling: [vec![0.0; frames * channels], vec![0.0; frames * 2]],
            cleaned: vec![0.0; frames * channels],
            part: 0,
            recent: vec![0.0; (timing.most_ahead() + timing.block_len) * channels],
        })
    }

    /// Returns the mute as it is after this block.
    fn clean(&mut self, heard: &[f32], played: &[f32], mut mute: Gain, is_open: bool) -> Gain {
        let Self { chain, filling: [samples, reference], cleaned, part, recent, .. } = self;
        let parts = samples.len() / heard.len();
        let played_len = reference.len() / parts;
        samples[*part * heard.len()..][..heard.len()].copy_from_slice(heard);
        let slots = &mut reference[*part * played_len..][..played_len];
        if played.is_empty() {
            slots.fill(0.0)
        } else {
            slots.copy_from_slice(played)
        }
        *part = (*part + 1) % parts;
        if *part == 0 {
            let own = 2 * chain.block_len();
            let blocks = samples.len() / (reference.len() / own);
            for (block, reference) in samples.chunks_mut(blocks).zip(reference.chunks(own)) {
                let done =
                    chain.process_block(block, if played.is_empty() { &[] } else { reference });
                debug_assert!(done.is_ok(), "the blocks have the chain's own lengths");
            }
            std::mem::swap(samples, cleaned);
        }
        recent.drain(..heard.len());
        let start = recent.len();
        recent.extend(&cleaned[*part * heard.len()..][..heard.len()]);
        mute.apply(f32::from(is_open), &mut recent[start..]);
        mute
    }

    /// The last block, and the output for the input from so many frames ago on.
    fn outputs(&self, Timing { block_len, channels, .. }: Timing, ago: usize) -> [&[f32]; 2] {
        let last = |frames: usize| &self.recent[self.recent.len() - frames * channels..];
        [last(block_len), last(ago.saturating_sub(self.look_ahead))]
    }
}

pub struct Chains {
    pub current: Box<Fitted>,
    next: Option<Box<Fitted>>,
    /// One that came during a fade.
    waiting: Option<Box<Fitted>>,
    timing: Timing,
    /// For how many frames the next has run, and has been faded in.
    warmed: usize,
    faded: usize,
    /// The frames of input whose output has yet to be recorded.
    owed: usize,
}

impl Chains {
    pub fn new(chain: Chain, timing: Timing) -> Self {
        let current = Fitted::new(chain, timing);
        Self { current, next: None, waiting: None, timing, warmed: 0, faded: 0, owed: 0 }
    }

    /// Each that runs, with whether it is heard.
    pub fn all(&mut self) -> impl Iterator<Item = (&mut Chain, bool)> {
        let next = self.next.as_mut().map(|it| (&mut it.chain, false));
        [(&mut self.current.chain, true)].into_iter().chain(next)
    }

    /// This and the next two return any chain that is done with.
    pub fn change_to(&mut self, mut fitted: Box<Fitted>) -> Option<Box<Fitted>> {
        if self.faded > 0 {
            return self.waiting.replace(fitted);
        }
        fitted.chain.learn_from(&self.current.chain);
        self.warmed = 0;
        self.next.replace(fitted)
    }

    /// Ends a change at once, which is for when nothing sounds or the fade is over.
    pub fn settle(&mut self) -> Option<Box<Fitted>> {
        let old = replace(&mut self.current, self.next.take()?);
        self.faded = 0;
        self.waiting.take().and_then(|it| self.change_to(it));
        Some(old)
    }

    /// Fills `block` with what is to be played, and `recorded` with what lines up with the microphone.
    pub fn clean(
        &mut self,
        [heard, played]: [&[f32]; 2],
        (mute, is_open): (&mut Gain, bool),
        (block, recorded): (&mut [f32], &mut Vec<f32>),
    ) -> Option<Box<Fitted>> {
        let before = replace(mute, self.current.clean(heard, played, *mute, is_open));
        let ago = self.owed + self.timing.block_len;
        let lag = self.current.look_ahead.max(self.next.as_ref().map_or(0, |it| it.look_ahead));
        self.owed = ago.min(lag);
        let [now, due] = self.current.outputs(self.timing, ago);
        block.copy_from_slice(now);
        recorded.clear();
        recorded.extend(&due[..(ago - self.owed) * self.timing.channels]);
        self.next.as_mut()?.clean(heard, played, before, is_open);
        self.warmed += self.timing.block_len;
        let next =
            self.next.as_ref().filter(|next| self.faded > 0 || self.is_ready(&next.chain))?;
        let fade_frames = (FADE * f64::from(self.timing.rate)) as f32;
        for (all, own) in [block, recorded].into_iter().zip(next.outputs(self.timing, ago)) {
            for (index, (old, new)) in all.iter_mut().zip(own).enumerate() {
                let frames = self.faded + index / self.timing.channels;
                *old += (frames as f32 / fade_frames).min(1.0) * (new - *old);
            }
        }
        self.faded += self.timing.block_len;
        if self.faded as f32 >= fade_frames { self.settle() } else { None }
    }

    fn is_ready(&self, next: &Chain) -> bool {
        let (old, seconds) = (&self.current.chain, self.timing.seconds(self.warmed));
        let is_pause = old.voice_probability().max(next.voice_probability()) < 0.5;
        let lacks_echo = old.echo_removed_db().is_some() && next.echo_removed_db().is_none();
        seconds > if is_pause { WARMING } else { LONGEST_TALK }
            && (!lacks_echo || seconds > LONGEST_ECHO_SEARCH)
    }
}
