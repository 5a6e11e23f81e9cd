//! A recording's first seconds, which teach a chain the noise before the first sample.

use std::fmt;

use crate::chain::{Chain, Layout};

/// Long enough to hold a pause, in which the noise shows.
const SECONDS: usize = 3;
const MOST_SAMPLES: usize = 1 << 20;
const LEAD_IN_BLOCKS: usize = 30;

pub struct Opening {
    /// It is played first, so that whoever opens the recording is heard against it.
    pub nearest_voice: Vec<f32>,
    samples: Vec<f32>,
    channels: usize,
    len: usize,
}

impl Opening {
    pub fn new(Layout { rate, channels, .. }: Layout) -> Self {
        let len = (SECONDS * rate as usize * channels).min(MOST_SAMPLES) / channels * channels;
        Self { nearest_voice: Vec::new(), samples: Vec::new(), channels, len }
    }

    /// Digital silence at the start tells nothing of the noise, and is passed over.
    pub fn add(&mut self, part: &[f32]) {
        let is_silent = |frame: &&[f32]| self.samples.is_empty() && frame.iter().all(|x| *x == 0.0);
        let start = part.chunks(self.channels).take_while(is_silent).count() * self.channels;
        self.samples.extend(part[start..].iter().take(self.len - self.samples.len()));
    }

    pub fn is_full(&self) -> bool {
        self.samples.len() == self.len
    }

    pub fn play_into(&mut self, chain: &mut Chain) {
        let mut opening = std::mem::take(&mut self.samples);
        // The start, played backwards, leads into the recording with no jolt.
        let lead_in = opening.len().min(LEAD_IN_BLOCKS * chain.block_len() * self.channels);
        let mut backwards: Vec<f32> =
            opening[..lead_in].rchunks(self.channels).flatten().copied().collect();
        chain.process(&mut std::mem::take(&mut self.nearest_voice));
        chain.process(&mut opening);
        chain.process(&mut backwards);
    }
}

impl fmt::Debug for Opening {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} samples", self.samples.len())
    }
}
