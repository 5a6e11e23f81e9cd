//! The chain at work, and a change to another without a gap.
//!
//! The new one first runs unheard beside the old, and is then faded in. Their latencies differ, so
//! what is played jumps by that much. A recording takes both at the longer latency meanwhile, and so
//! loses nothing.

use std::mem::replace;

use tdc_live::{Chain, Handover};

use super::gain::Gain;
use crate::engine::shared::timing::Timing;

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
    next: Option<(Box<Fitted>, Handover)>,
    /// One that came during a fade.
    waiting: Option<Box<Fitted>>,
    timing: Timing,
    /// The frames of input whose output has yet to be recorded.
    owed: usize,
}

impl Chains {
    pub fn new(chain: Chain, timing: Timing) -> Self {
        let current = Fitted::new(chain, timing);
        Self { current, next: None, waiting: None, timing, owed: 0 }
    }

    /// Each that runs, with whether it is heard.
    pub fn all(&mut self) -> impl Iterator<Item = (&mut Chain, bool)> {
        let next = self.next.as_mut().map(|(it, _)| (&mut it.chain, false));
        [(&mut self.current.chain, true)].into_iter().chain(next)
    }

    /// This and the next two return any chain that is done with.
    pub fn change_to(&mut self, mut fitted: Box<Fitted>) -> Option<Box<Fitted>> {
        if self.next.as_ref().is_some_and(|(_, handover)| handover.is_fading()) {
            return self.waiting.replace(fitted);
        }
        let handover = Handover::begin(&self.current.chain, &mut fitted.chain);
        self.next.replace((fitted, handover)).map(|(unheard, _)| unheard)
    }

    /// Ends a change at once, which is for when nothing sounds or the fade is over.
    pub fn settle(&mut self) -> Option<Box<Fitted>> {
        let old = replace(&mut self.current, self.next.take()?.0);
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
        let lag = self.current.look_ahead.max(self.next.as_ref().map_or(0, |it| it.0.look_ahead));
        self.owed = ago.min(lag);
        let [now, due] = self.current.outputs(self.timing, ago);
        block.copy_from_slice(now);
        recorded.clear();
        recorded.extend(&due[..(ago - self.owed) * self.timing.channels]);
        let (next, handover) = self.next.as_mut()?;
        next.clean(heard, played, before, is_open);
        handover.advance(&self.current.chain, &next.chain, self.timing.block_len);
        for (old, new) in [block, recorded].into_iter().zip(next.outputs(self.timing, ago)) {
            handover.mix(old, new);
        }
        if handover.is_over() { self.settle() } else { None }
    }
}
