//! The noise power in each band, learned from silence.
//!
//! Silence is judged per band, and softly: a band learns from a frame as far as it is probably free
//! of speech (Gerkmann and Hendriks, "Unbiased MMSE-based noise power estimation", 2012).

use crate::denoiser::analysis::bands::LEAST_POWER;
use crate::denoiser::timing::HOPS_PER_SECOND;
use crate::simd::Bounded;

/// The first 80 ms without a voice are taken as the room, for want of anything to judge them by.
const OPENING_BLOCKS: usize = HOPS_PER_SECOND * 8 / 100;
/// A pitch that lasts half a second from the start is taken for a machine's.
const PATIENCE_BLOCKS: u64 = HOPS_PER_SECOND as u64 / 2 - 1;
/// A voice counts as present for up to this many blocks after its last pitch.
const VOICE_HOLD: u8 = 16;
/// For a second the opening is in doubt: the estimate drops at once when a band gets quieter.
const DOUBT_BLOCKS: u64 = HOPS_PER_SECOND as u64;
/// In that second it is held within 5 dB of the smoothed power, which steady noise does not undercut.
const DOUBT_CEILING: f32 = 3.0;
/// Later it is held within 10 dB, so that a loud tone is forgotten soon after it stops.
const CEILING: f32 = 10.0;
/// The SNR typical of a band that holds speech: 12 dB. More lets weak speech be learned as noise.
const SPEECH_SNR: f32 = 15.85;
/// The weight of a silent frame in the estimate: a memory of 150 ms.
const LEARNING: f32 = 1.0 / 30.0;
/// The weight of a frame in the smoothed power: a memory of 50 ms.
const SMOOTHING: f32 = 0.1;
/// The noise is at least the quietest level of ten spans of a quarter second. That catches a fan
/// coming on, and outlasts a held vowel.
const SPANS: usize = 10;
const SPAN_BLOCKS: usize = HOPS_PER_SECOND / 4;

pub struct NoiseTracker {
    power: Vec<f32>,
    smoothed: Vec<f32>,
    /// The lowest smoothed power in the span under way, in each finished span, and in them all.
    lowest_now: Vec<f32>,
    lowest_in_span: Vec<f32>,
    lowest_before: Vec<f32>,
    blocks: u64,
    /// How many frames of the opening were taken as the room.
    room_blocks: usize,
    /// Rises with each voiced frame and falls with each other, to bridge those that are misjudged.
    voice: u8,
    /// How many of the lowest bands are set by a recording and do not learn.
    fixed: usize,
}

impl NoiseTracker {
    pub fn new(bands: usize) -> Self {
        Self {
            power: vec![LEAST_POWER; bands],
            smoothed: vec![0.0; bands],
            lowest_now: vec![f32::MAX; bands],
            lowest_in_span: vec![0.0; bands * SPANS],
            lowest_before: vec![0.0; bands],
            blocks: 0,
            room_blocks: 0,
            voice: 0,
            fixed: 0,
        }
    }

    pub fn power(&self) -> &[f32] {
        &self.power
    }

    /// Whether it has heard the room, or been told of it.
    pub fn is_known(&self) -> bool {
        self.room_blocks > 0 || self.fixed > 0
    }

    /// Sets the lowest bands for good, as many as there are `powers`.
    pub fn fix(&mut self, powers: impl Iterator<Item = f32>) {
        self.fixed = self
            .power
            .iter_mut()
            .zip(powers)
            .map(|(slot, power)| *slot = power + LEAST_POWER)
            .count();
    }

    /// Starts afresh with the next frame.
    pub fn forget(&mut self) {
        (self.blocks, self.room_blocks, self.voice, self.fixed) = (0, 0, 0, 0);
        self.lowest_now.fill(f32::MAX);
        self.lowest_in_span.fill(0.0);
        self.lowest_before.fill(0.0);
    }

    /// As it was when new.
    pub fn reset(&mut self) {
        self.forget();
        self.power.fill(LEAST_POWER);
    }

    /// Learns from one frame. `is_voiced` is asked only in the first second.
    #[inline(always)]
    pub fn learn(&mut self, heard: &[f32], is_voiced: impl FnOnce() -> bool) {
        self.blocks += 1;
        let weight = SMOOTHING.max(1.0 / self.blocks as f32);
        for ((smoothed, lowest), heard) in
            self.smoothed.iter_mut().zip(&mut self.lowest_now).zip(heard)
        {
            *smoothed = (1.0 - weight) * *smoothed + weight * heard;
            *lowest = lowest.at_most(*smoothed);
        }
        let is_opening = self.room_blocks < OPENING_BLOCKS;
        // The pitch is followed until the stream's first word has ended.
        let voiced = (is_opening || self.voice > 0) && self.blocks < DOUBT_BLOCKS && is_voiced();
        self.voice =
            if voiced { VOICE_HOLD.min(self.voice + 2) } else { self.voice.saturating_sub(1) };
        if is_opening {
            self.open(heard);
        } else {
            self.follow(heard);
        }
        if self.blocks.is_multiple_of(SPAN_BLOCKS as u64) {
            self.close_span();
        }
    }

    /// A stream may start mid-word, so voiced frames are passed over, unless they never stop.
    fn open(&mut self, heard: &[f32]) {
        let noise = self.power.iter_mut().zip(heard).zip(&self.lowest_now).skip(self.fixed);
        if self.blocks == PATIENCE_BLOCKS {
            noise.for_each(|((noise, _), lowest)| *noise = *lowest);
            self.room_blocks = OPENING_BLOCKS;
        } else if self.voice == 0 {
            self.room_blocks += 1;
            let weight = 1.0 / self.room_blocks as f32;
            noise.for_each(|((noise, heard), _)| *noise = (1.0 - weight) * *noise + weight * heard);
        }
    }

    #[inline(always)]
    fn follow(&mut self, heard: &[f32]) {
        let ceiling = if self.blocks < DOUBT_BLOCKS { DOUBT_CEILING } else { CEILING };
        let most_rise = if self.voice > 0 { 0.0 } else { f32::INFINITY };
        let (from, to) = (self.fixed, heard.len());
        let (heard, noise, smoothed) =
            (&heard[from..to], &mut self.power[from..to], &self.smoothed[from..to]);
        let (now, before) = (&self.lowest_now[from..to], &self.lowest_before[from..to]);
        for i in 0..heard.len() {
            let odds =
                (1.0 + SPEECH_SNR) * decay(heard[i] / noise[i] * (SPEECH_SNR / (1.0 + SPEECH_SNR)));
            let silent = odds / (1.0 + odds);
            let learned = noise[i] + LEARNING * silent * (heard[i] - noise[i]).at_most(most_rise);
            noise[i] = learned.at_most(ceiling * smoothed[i]).at_least(now[i].at_most(before[i]));
        }
    }

    fn close_span(&mut self) {
        let bands = self.power.len();
        let oldest = (self.blocks / SPAN_BLOCKS as u64 % SPANS as u64) as usize;
        self.lowest_in_span[oldest * bands..][..bands].copy_from_slice(&self.lowest_now);
        self.lowest_now.fill(f32::MAX);
        self.lowest_before.fill(f32::MAX);
        for span in self.lowest_in_span.chunks_exact(bands) {
            self.lowest_before
                .iter_mut()
                .zip(span)
                .for_each(|(lowest, level)| *lowest = lowest.at_most(*level));
        }
    }
}

/// e⁻ˣ for x ≥ 0, as (1 − x/256)²⁵⁶: it vectorises, and is close wherever the result matters.
#[inline]
fn decay(x: f32) -> f32 {
    if x > 40.0 {
        0.0
    } else {
        (0..8).fold(1.0 - x.at_most(40.0) / 256.0, |power, _| power * power)
    }
}

#[cfg(test)]
mod tests {
    use super::decay;

    #[test]
    fn decay_follows_the_exponential() {
        for x in (0..1000).map(|i| i as f32 / 10.0).chain([f32::MAX, f32::INFINITY]) {
            assert!((decay(x) - (-x).exp()).abs() < 1.2e-3, "at {x}");
        }
    }
}
