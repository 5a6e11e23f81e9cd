//! What the network hears. Every input is a ratio, so the volume does not matter.

use super::curves::ln;
use super::layout::INPUTS;
use crate::denoiser::analysis::bands::LEAST_POWER;
use crate::denoiser::estimate::noise::NoiseTracker;
use crate::denoiser::timing::BLOCKS_PER_SECOND;

/// The loudness is a mean over this many blocks: 1.5 s.
const LOUDNESS_BLOCKS: u32 = 300;
/// Nothing is heard that lies more than 60 dB under the loudness.
const DEPTH: f32 = 1e-6;

/// Each is scaled to a spread of about one.
pub struct Features {
    /// Power over the loudness.
    pub level: [f32; INPUTS],
    /// Power over the steady noise.
    pub snr: [f32; INPUTS],
    /// Power over that of the block before.
    pub rise: [f32; INPUTS],
}

pub struct Hearing {
    pub noise: NoiseTracker,
    loudness: Loudness,
    last_level: Option<[f32; INPUTS]>,
}

impl Hearing {
    pub fn new() -> Self {
        Self { noise: NoiseTracker::new(INPUTS), loudness: Loudness::default(), last_level: None }
    }

    pub fn restart(&mut self) {
        (self.loudness, self.last_level) = (Loudness::default(), None);
    }

    /// `None` for digital silence.
    #[inline(always)]
    pub fn features(&mut self, heard: &[f32; INPUTS], learns_noise: bool) -> Option<Features> {
        let power = mean(heard);
        if power < 2.0 * LEAST_POWER {
            return None;
        }
        if learns_noise {
            // The network has its own ear for a first word, so the tracker is not told of a pitch.
            self.noise.learn(heard, || false);
        }
        let scale = self.loudness.follow(power).recip();
        let noise = &(if self.noise.is_known() { self.noise.power() } else { heard })[..INPUTS];
        let (mut level, mut snr, mut rise) = ([0.0; INPUTS], [0.0; INPUTS], [0.0; INPUTS]);
        for band in 0..INPUTS {
            let now = ln(heard[band] * scale + DEPTH);
            level[band] = now / 4.0 + 0.75;
            snr[band] = (now - ln((noise[band] * scale).min(DEPTH.recip()) + DEPTH)) / 2.5;
        }
        let last = self.last_level.replace(level).unwrap_or(level);
        (0..INPUTS).for_each(|band| rise[band] = 3.0 * (level[band] - last[band]));
        Some(Features { level, snr, rise })
    }
}

#[inline(always)]
pub fn mean(values: &[f32; INPUTS]) -> f32 {
    let mut lanes = [0.0; 8];
    for chunk in values.as_chunks::<8>().0 {
        lanes.iter_mut().zip(chunk).for_each(|(lane, value)| *lane += value);
    }
    lanes.iter().sum::<f32>() / INPUTS as f32
}

/// A running mean of the power. It never stays over the peak of the last second or two, so that a
/// slammed door does not make what follows seem faint.
#[derive(Default)]
struct Loudness {
    mean: f32,
    blocks: u32,
    /// The peaks of this second and the last, and the blocks that this one has had.
    peaks: [f32; 2],
    phase: usize,
}

impl Loudness {
    #[inline(always)]
    fn follow(&mut self, power: f32) -> f32 {
        if self.phase == 0 {
            self.peaks = [0.0, self.peaks[0]];
        }
        self.phase = (self.phase + 1) % BLOCKS_PER_SECOND;
        self.peaks[0] = self.peaks[0].max(power);
        self.blocks = LOUDNESS_BLOCKS.min(self.blocks + 1);
        self.mean += (power - self.mean) / self.blocks as f32;
        self.mean = self.mean.min(self.peaks[0].max(self.peaks[1]));
        self.mean
    }
}
