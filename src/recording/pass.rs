//! Sound through the chain, with the latency taken out and the spared stretches put back.

use std::ops::Range;

use crate::chain::{Chain, LatencyTrim, Layout};
use crate::denoiser::{Tones, tame};
use crate::error::{Error, same};
use crate::level::{Level, LookAheadAgc};

/// The noise comes and goes over this long around a spared stretch.
const FADE_SECONDS: f64 = 0.15;
/// The voice probability is looked at after so many blocks.
const PIECE_BLOCKS: usize = 4;
/// An offset is the mean of so many last frames, if that has this share of their power.
const OFFSET_FRAMES: usize = 4_096;
const OFFSET_SHARE: f32 = 0.05;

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
    /// The factor by which the gain or the AGC has changed its level.
    pub gain: f32,
    /// As [`Chain::removes_voice`] had it for this piece, or under the AGC five seconds on.
    pub removes_voice: bool,
    /// Whether any of it was left as it is.
    pub is_spared: bool,
    /// As [`Chain::echo_removed_db`] had it when the piece was delivered.
    pub echo_removed_db: Option<f32>,
    /// As [`Chain::tones`] had them then.
    pub tones: Option<Tones>,
}

/// Runs a [`Chain`] over a recording, in constant memory. As many frames come out as went in.
#[derive(Debug)]
pub struct Pass {
    chain: Chain,
    trim: LatencyTrim,
    agc: Option<LookAheadAgc>,
    /// Without the AGC.
    gain: f32,
    /// Input, of which all but the first so many samples have their output yet to come.
    before: Vec<f32>,
    delivered: usize,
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
        let (before, after) = Default::default();
        let (agc, gain) = (None, 1.0);
        Self { chain, trim, agc, gain, before, delivered: 0, after, spared, frames: 0 }
    }

    /// Sets the gain and the AGC, before anything is fed.
    ///
    /// Unlike a chain's, this AGC looks ahead, so pieces are delivered five seconds later.
    pub fn with_level(mut self, level: Level) -> Self {
        let (Layout { rate, channels, .. }, lanes) =
            (self.chain.layout(), self.chain.denoisers_mut().count());
        self.agc =
            level.agc().then(|| LookAheadAgc::new(rate, channels, lanes, level.gain_db() as f32));
        self.gain = 10_f32.powf(level.gain_db() as f32 / 20.0);
        self.chain.set_level(if level.agc() { Level::default() } else { level });
        self
    }

    /// Takes whole frames, and as many of the echo's `reference` if the chain has one.
    pub fn feed<E: From<Error>>(
        &mut self,
        mut samples: &[f32],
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
        self.before.extend(samples);
        while !samples.is_empty() {
            let usual = PIECE_BLOCKS * self.chain.block_len() * channels;
            let len = self.agc.as_ref().map_or(usual, LookAheadAgc::room).min(samples.len());
            self.hold_voice_in_music(samples.len());
            self.after.clear();
            self.after.extend(&samples[..len]);
            samples = &samples[len..];
            let played_len = len / channels * reference_channels;
            match reference.as_mut().and_then(|it| it.split_off(..played_len)) {
                Some(played) => self.chain.process_with_reference(&mut self.after, played)?,
                None => self.chain.process(&mut self.after),
            }
            if let Some(agc) = &mut self.agc {
                agc.add(&self.after, self.chain.denoisers_mut().map(|it| it.voice_probability()));
                self.deliver_levelled(deliver)?;
            } else {
                self.deliver(self.chain.voice_probability(), self.gain, deliver)?;
            }
        }
        // With the AGC, seconds of input wait here, which are too many to move at each call.
        let done = self.delivered.saturating_sub(OFFSET_FRAMES * channels);
        if 2 * done > self.before.len() {
            self.before.drain(..done);
            self.delivered -= done;
        }
        Ok(())
    }

    /// Delivers what the chain still holds.
    pub fn flush<E: From<Error>>(
        mut self,
        deliver: &mut dyn FnMut(Piece) -> Result<(), E>,
    ) -> Result<(), E> {
        // Zeros would be a step, and so a click, after a recording with an offset.
        self.feed(&self.offsets().repeat(self.chain.latency()), None, deliver)?;
        self.agc.iter_mut().for_each(LookAheadAgc::finish);
        self.deliver_levelled(deliver)
    }

    fn offsets(&self) -> Vec<f32> {
        let channels = self.chain.layout().channels;
        let offset = |channel: usize| {
            let own = self.before.rchunks(channels).take(OFFSET_FRAMES).map(|it| tame(it[channel]));
            let [mean, power] =
                [1, 2].map(|n| own.clone().map(|x| x.powi(n)).sum::<f32>() / own.len() as f32);
            if mean * mean > OFFSET_SHARE * power { mean } else { 0.0 }
        };
        (0..channels).map(offset).collect()
    }

    /// What is spared teaches the nearest voice nothing. So many samples have yet to be fed.
    fn hold_voice_in_music(&mut self, unfed: usize) {
        let Layout { rate, channels, .. } = self.chain.layout();
        let fed = self.frames + ((self.before.len() - self.delivered - unfed) / channels) as u64;
        let now = fed as f64 / f64::from(rate);
        let mut begun = self.spared.iter().rev().take_while(|it| it.start <= now);
        let is_spared = begun.any(|it| it.end > now);
        self.chain.denoisers_mut().for_each(|it| it.nearest_voice().is_held = is_spared);
    }

    fn deliver_levelled<E>(
        &mut self,
        deliver: &mut dyn FnMut(Piece) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some(frame) = self.agc.as_mut().and_then(LookAheadAgc::next) {
            self.after = frame.samples;
            self.deliver(frame.voice_probability, frame.gain, deliver)?;
        }
        Ok(())
    }

    /// Delivers `self.after`, with the input that it came from.
    fn deliver<E>(
        &mut self,
        voice_probability: f32,
        gain: f32,
        deliver: &mut dyn FnMut(Piece) -> Result<(), E>,
    ) -> Result<(), E> {
        let (layout, after) = (self.chain.layout(), self.trim.apply(&mut self.after));
        let before = &self.before[self.delivered..][..after.len()];
        let is_spared = spare(&mut self.spared, self.frames, layout, before, after);
        self.delivered += after.len();
        self.frames += (after.len() / layout.channels) as u64;
        let (echo_removed_db, tones) = (self.chain.echo_removed_db(), self.chain.tones());
        let removes_voice = self.chain.removes_voice();
        deliver(Piece {
            before,
            after,
            voice_probability,
            gain,
            removes_voice,
            is_spared,
            echo_removed_db,
            tones,
        })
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
