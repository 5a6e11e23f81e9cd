//! A recording's first seconds, which teach a chain the noise before the first sample.

use std::fmt;

use super::room_tone::room_tone;
use crate::chain::{Chain, Layout};
use crate::denoiser::Denoiser;

/// Long enough to hold a pause, in which the noise shows.
const SECONDS: usize = 3;
const MOST_SAMPLES: usize = 1 << 20;
const LEAD_IN_BLOCKS: usize = 30;
/// A recording under this long may be one word with no pause. It is rehearsed so many times, between
/// pauses of this length that are made from its own noise.
const WORD_SECONDS: f32 = 1.5;
const REHEARSALS: usize = 2;
const PAUSE_SECONDS: f32 = 0.6;

pub struct Opening {
    /// It is played first, so that whoever opens the recording is heard against it.
    pub nearest_voice: Vec<f32>,
    samples: Vec<f32>,
    rate: u32,
    channels: usize,
    len: usize,
    silent_frames: usize,
}

impl Opening {
    pub fn new(Layout { rate, channels, .. }: Layout) -> Self {
        let len = (SECONDS * rate as usize * channels).min(MOST_SAMPLES) / channels * channels;
        Self {
            nearest_voice: Vec::new(),
            samples: Vec::new(),
            rate,
            channels,
            len,
            silent_frames: 0,
        }
    }

    /// Digital silence at the start tells nothing of the noise, and is passed over.
    pub fn add(&mut self, part: &[f32]) {
        let is_silent = |frame: &&[f32]| self.samples.is_empty() && frame.iter().all(|x| *x == 0.0);
        let start = part.chunks(self.channels).take_while(is_silent).count() * self.channels;
        self.silent_frames += start / self.channels;
        self.samples.extend(part[start..].iter().take(self.len - self.samples.len()));
    }

    pub fn is_full(&self) -> bool {
        self.samples.len() == self.len
    }

    /// What the network hears first, if the whole recording is as short as a word.
    pub fn rehearsal(&self) -> Option<Vec<f32>> {
        let frames = |seconds: f32| (seconds * self.rate as f32) as usize;
        let (len, is_word) =
            (frames(PAUSE_SECONDS), self.samples.len() < frames(WORD_SECONDS) * self.channels);
        if !is_word || self.is_full() || len * self.channels > MOST_SAMPLES {
            return None;
        }
        let pauses = room_tone(&self.samples, self.rate, self.channels, (REHEARSALS + 1) * len)?;
        Some(Vec::from_iter(pauses.chunks(len * self.channels)).join(&self.samples[..]))
    }

    pub fn play_into(&mut self, chain: &mut Chain) {
        let block = chain.block_len() * self.channels;
        if let Some(mut lesson) = self.rehearsal() {
            let odd = lesson.len() % block;
            chain.process(&mut lesson[odd..]);
            return self.samples.clear();
        }
        let (mut voice, mut opening) =
            (std::mem::take(&mut self.nearest_voice), std::mem::take(&mut self.samples));
        // The chain can turn around only between two blocks.
        for sound in [&mut voice, &mut opening] {
            sound.truncate(sound.len() / block * block);
        }
        let mut backwards: Vec<f32> = opening.rchunks(self.channels).flatten().copied().collect();
        chain.process(&mut voice);
        // The opening may be music, or the neighbour's.
        for nearest in chain.denoisers_mut().map(Denoiser::nearest_voice) {
            nearest.is_held = true;
            nearest.expect_company();
        }
        chain.process(&mut opening);
        // The start, played backwards, leads into the recording with no jolt. A tone is followed
        // all the way back, so that its phase is known at the first sample.
        let has_tones = chain.denoisers_mut().any(|it| it.tone_canceller().is_following());
        let skipped =
            if has_tones { 0 } else { backwards.len().saturating_sub(LEAD_IN_BLOCKS * block) };
        chain.denoisers_mut().for_each(|it| it.tone_canceller().turn_around(0));
        chain.denoisers_mut().for_each(|it| it.nearest_voice().is_deaf = true);
        chain.process(&mut backwards[skipped..]);
        chain.denoisers_mut().for_each(|it| it.tone_canceller().turn_around(self.silent_frames));
        for nearest in chain.denoisers_mut().map(Denoiser::nearest_voice) {
            (nearest.is_held, nearest.is_deaf) = (false, false);
        }
    }
}

impl fmt::Debug for Opening {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} samples", self.samples.len())
    }
}
