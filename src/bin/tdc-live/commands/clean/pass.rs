//! Sound through the chain, with the latency taken out and the spared stretches put back.

use std::ops::Range;

use anyhow::Result;
use tdc_live::{Chain, LatencyTrim};
use tdc_media::Format;

/// The noise comes and goes over this long around a spared stretch.
const FADE_SECONDS: f64 = 0.15;
/// The voice probability is looked at after so many blocks.
const PIECE_BLOCKS: usize = 4;

/// Takes input and output that line up, and whether they are a pause in speech.
type Deliver<'a> = &'a mut dyn FnMut(&[f32], &[f32], bool) -> Result<()>;

pub struct Pass {
    chain: Chain,
    trim: LatencyTrim,
    format: Format,
    /// Input whose output has yet to come.
    before: Vec<f32>,
    after: Vec<f32>,
    /// In seconds, the latest first. Those that are over are dropped.
    spared: Vec<Range<f64>>,
    frames: u64,
}

impl Pass {
    pub fn new(chain: Chain, format: Format, mut spared: Vec<Range<f64>>) -> Self {
        spared.sort_by(|a, b| b.start.total_cmp(&a.start));
        let trim = LatencyTrim::new(chain.latency(), format.channels);
        Self { chain, trim, format, before: Vec::new(), after: Vec::new(), spared, frames: 0 }
    }

    /// `reference` has as many frames as `samples`.
    pub fn feed(
        &mut self,
        samples: &[f32],
        mut reference: Option<&[f32]>,
        deliver: Deliver,
    ) -> Result<()> {
        let Format { rate, channels, .. } = self.format;
        let played_channels = reference.map_or(0, |it| it.len() * channels / samples.len().max(1));
        let mut delivered = 0;
        self.before.extend(samples);
        for piece in samples.chunks(PIECE_BLOCKS * self.chain.block_len() * channels) {
            self.after.clear();
            self.after.extend(piece);
            match reference
                .as_mut()
                .and_then(|it| it.split_off(..piece.len() / channels * played_channels))
            {
                Some(played) => self.chain.process_with_reference(&mut self.after, played)?,
                None => self.chain.process(&mut self.after),
            }
            let after = self.trim.apply(&mut self.after);
            let before = &self.before[delivered..][..after.len()];
            let start = self.frames as f64 / f64::from(rate);
            let is_spared = spare(&mut self.spared, start, self.format, before, after);
            deliver(before, after, !is_spared && self.chain.voice_probability() < 0.5)?;
            (delivered, self.frames) =
                (delivered + after.len(), self.frames + (after.len() / channels) as u64);
        }
        self.before.drain(..delivered);
        Ok(())
    }

    pub fn flush(&mut self, deliver: Deliver) -> Result<()> {
        self.feed(&vec![0.0; self.chain.latency() * self.format.channels], None, deliver)
    }
}

/// Fades `after`, which begins at `start`, to `before` for the stretches. Returns whether any is near.
fn spare(
    stretches: &mut Vec<Range<f64>>,
    start: f64,
    format: Format,
    before: &[f32],
    after: &mut [f32],
) -> bool {
    let step = 1.0 / f64::from(format.rate);
    let end = start + (after.len() / format.channels) as f64 * step;
    while stretches.pop_if(|it| it.end + FADE_SECONDS < start).is_some() {}
    let near = || stretches.iter().rev().take_while(|it| it.start - FADE_SECONDS < end);
    if near().next().is_none() {
        return false;
    }
    for (index, (before, after)) in
        before.chunks(format.channels).zip(after.chunks_mut(format.channels)).enumerate()
    {
        let time = start + index as f64 * step;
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
