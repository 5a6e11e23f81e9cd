//! Sound through the chain, with the latency taken out and the spared stretches put back.

use std::ops::Range;

use crate::chain::{Chain, LatencyTrim, Layout};
use crate::error::{Error, same};

/// The noise comes and goes over this long around a spared stretch.
const FADE_SECONDS: f64 = 0.15;
/// The voice probability is looked at after so many blocks.
const PIECE_BLOCKS: usize = 4;

/// Input and output that line up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// Interleaved, as it was fed.
    pub before: &'a [f32],
    /// The same frames, cleaned.
    pub after: &'a [f32],
    /// At its end.
    pub voice_probability: f32,
    /// Whether any of it was left as it is.
    pub is_spared: bool,
}

/// Runs a [`Chain`] over a recording, in constant memory. As many frames come out as went in.
#[derive(Debug)]
pub struct Pass {
    chain: Chain,
    trim: LatencyTrim,
    /// Input whose output has yet to come.
    before: Vec<f32>,
    after: Vec<f32>,
    /// In seconds, the latest first. Those that are over are dropped.
    spared: Vec<Range<f64>>,
    frames: u64,
}

impl Pass {
    /// The `spared` stretches, in seconds, are left as they are.
    pub fn new(chain: Chain, mut spared: Vec<Range<f64>>) -> Self {
        spared.sort_by(|a, b| b.start.total_cmp(&a.start));
        let trim = LatencyTrim::new(chain.latency(), chain.layout().channels);
        Self { chain, trim, before: Vec::new(), after: Vec::new(), spared, frames: 0 }
    }

    /// Takes whole frames, and as many of the echo's `reference` if the chain has one.
    pub fn feed<E: From<Error>>(
        &mut self,
        samples: &[f32],
        mut reference: Option<&[f32]>,
        deliver: &mut dyn FnMut(Piece) -> Result<(), E>,
    ) -> Result<(), E> {
        let layout @ Layout { channels, reference_channels, .. } = self.chain.layout();
        let needed = layout.frames_in(samples)? * reference_channels;
        same(
            "the reference's samples and those needed",
            reference.map_or(needed, <[f32]>::len),
            needed,
        )?;
        let mut delivered = 0;
        self.before.extend(samples);
        for piece in samples.chunks(PIECE_BLOCKS * self.chain.block_len() * channels) {
            self.after.clear();
            self.after.extend(piece);
            let played_len = piece.len() / channels * reference_channels;
            match reference.as_mut().and_then(|it| it.split_off(..played_len)) {
                Some(played) => self.chain.process_with_reference(&mut self.after, played)?,
                None => self.chain.process(&mut self.after),
            }
            let after = self.trim.apply(&mut self.after);
            let before = &self.before[delivered..][..after.len()];
            let is_spared = spare(&mut self.spared, self.frames, layout, before, after);
            let voice_probability = self.chain.voice_probability();
            deliver(Piece { before, after, voice_probability, is_spared })?;
            delivered += after.len();
            self.frames += (after.len() / channels) as u64;
        }
        self.before.drain(..delivered);
        Ok(())
    }

    /// Delivers what the chain still holds.
    pub fn flush<E: From<Error>>(
        mut self,
        deliver: &mut dyn FnMut(Piece) -> Result<(), E>,
    ) -> Result<(), E> {
        self.feed(&vec![0.0; self.chain.latency() * self.chain.layout().channels], None, deliver)
    }
}

/// Fades `after`, which begins at frame `first`, to `before` for the stretches. Returns whether any is near.
fn spare(
    stretches: &mut Vec<Range<f64>>,
    first: u64,
    Layout { rate, channels, .. }: Layout,
    before: &[f32],
    after: &mut [f32],
) -> bool {
    let seconds = |index: usize| (first + index as u64) as f64 / f64::from(rate);
    let (start, end) = (seconds(0), seconds(after.len() / channels));
    while stretches.pop_if(|it| it.end + FADE_SECONDS < start).is_some() {}
    let near = || stretches.iter().rev().take_while(|it| it.start - FADE_SECONDS < end);
    if near().next().is_none() {
        return false;
    }
    for (index, (before, after)) in
        before.chunks(channels).zip(after.chunks_mut(channels)).enumerate()
    {
        let time = seconds(index);
        let away =
            near().map(|it| (it.start - time).max(time - it.end)).fold(FADE_SECONDS, f64::min);
        // Squared, so that the noise fades evenly to the ear.
        let share = (1.0 - away.max(0.0) / FADE_SECONDS).powi(2) as f32;
        for (x, y) in before.iter().zip(after).filter(|(x, _)| x.is_finite()) {
            *y = share * x + (1.0 - share) * *y;
        }
    }
    true
}
