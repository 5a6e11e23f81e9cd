//! The network's inputs. Every one is a ratio, so the volume does not matter.

use crate::denoiser::analysis::bands::LEAST_POWER;
use crate::denoiser::analysis::noise::NoiseTracker;
use crate::denoiser::model::weights::{HIGH_BANDS, INPUTS};
use crate::denoiser::nn::curves::ln;
use crate::denoiser::timing::HOPS_PER_SECOND;
use crate::simd::{Bounded, sum};

/// The bands up to 8 kHz, and then those above.
pub const HEARD: usize = INPUTS + HIGH_BANDS;
/// The loudness is a mean over this many blocks: 1.5 s.
const LOUDNESS_BLOCKS: u32 = 300;
/// Nothing is heard that lies more than 60 dB under the loudness.
const DEPTH: f32 = 1e-6;

/// The first three are scaled to a spread of about one.
pub struct Features {
    /// Power over the loudness.
    pub level: [f32; HEARD],
    /// Power over the steady noise.
    pub snr: [f32; HEARD],
    /// Power over that of the hop before.
    pub rise: [f32; HEARD],
    pub loudness: f32,
    pub high_power: [f32; HIGH_BANDS],
}

impl Features {
    pub const SILENT: Self = Self {
        level: [0.0; HEARD],
        snr: [0.0; HEARD],
        rise: [0.0; HEARD],
        loudness: 1.0,
        high_power: [LEAST_POWER; HIGH_BANDS],
    };
}

pub struct Extractor {
    pub noise: NoiseTracker,
    loudness: Loudness,
}

impl Extractor {
    pub fn new() -> Self {
        Self { noise: NoiseTracker::new(HEARD), loudness: Loudness::default() }
    }

    pub fn restart(&mut self) {
        self.loudness = Loudness::default();
    }

    /// Replaces the last hop's `features`, unless this is digital silence, for which it returns false.
    #[inline(always)]
    pub fn extract(
        &mut self,
        heard: &[f32; HEARD],
        learns_noise: bool,
        features: &mut Features,
    ) -> bool {
        let power = mean(&heard[..INPUTS]);
        if power < 2.0 * LEAST_POWER {
            return false;
        }
        if learns_noise {
            // The network has its own ear for a first word, so the tracker is not told of a pitch.
            self.noise.learn(heard, || false);
        }
        let rise_scale = if self.loudness.blocks == 0 { 0.0 } else { 3.0 };
        features.loudness = self.loudness.follow(power);
        features.high_power.copy_from_slice(&heard[INPUTS..]);
        let scale = features.loudness.recip();
        let log = |power: f32| ln((power * scale).at_most(DEPTH.recip()) + DEPTH);
        let noise = &(if self.noise.is_known() { self.noise.power() } else { heard })[..HEARD];
        for band in 0..HEARD {
            let now = log(heard[band]);
            let level = now / 4.0 + 0.75;
            features.rise[band] = rise_scale * (level - features.level[band]);
            (features.level[band], features.snr[band]) = (level, (now - log(noise[band])) / 2.5);
        }
        true
    }
}

#[inline]
pub fn mean(values: &[f32]) -> f32 {
    sum(values) / values.len() as f32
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
    fn follow(&mut self, power: f32) -> f32 {
        if self.phase == 0 {
            self.peaks = [0.0, self.peaks[0]];
        }
        self.phase = (self.phase + 1) % HOPS_PER_SECOND;
        self.peaks[0] = self.peaks[0].max(power);
        self.blocks = LOUDNESS_BLOCKS.min(self.blocks + 1);
        self.mean += (power - self.mean) / self.blocks as f32;
        self.mean = self.mean.min(self.peaks[0].max(self.peaks[1]));
        self.mean
    }
}
