//! A file's peak and clipping.

use tdc_media::{Encoding, Format};

/// The largest sample of a 16-bit converter is just under 1.
const FULL_SCALE: f32 = 0.999;
/// In steps of the encoding: how far dither moves a flat top, and how steeply the wave must meet it.
/// A smooth peak that is as flat is met far more gently.
const RIPPLE: f32 = 2.0;
const STEEP: f32 = 20.0;
/// Fewer samples than this in the flat tops of one side may be chance.
const LEAST_FLAT: u64 = 9;

/// Of the finite samples.
pub fn peak(samples: &[f32]) -> f32 {
    // Positive floats are in the order of their bits, and integers vectorise.
    let bits = |x: &f32| if x.is_finite() { x.abs().to_bits() as i32 } else { 0 };
    f32::from_bits(samples.iter().map(bits).fold(0, i32::max) as u32)
}

/// Counts samples at full scale, and those in flat tops, which stay when a clipped sound is lowered.
pub struct Clipping {
    is_float: bool,
    step: f32,
    peak: f32,
    at_full_scale: u64,
    /// For each channel, upward and then downward.
    tops: Vec<[Top; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Top {
    level: f32,
    flat: u64,
    last: f32,
    /// The samples at `level` since a steep rise to it.
    run: u64,
}

impl Clipping {
    pub fn new(format: Format) -> Self {
        Self {
            is_float: format.encoding.is_float(),
            // Deeper formats often hold what was once 16 bits.
            step: if format.encoding == Encoding::U8 { 1.0 / 128.0 } else { 1.0 / 32_768.0 },
            peak: 0.0,
            at_full_scale: 0,
            tops: vec![Default::default(); format.channels],
        }
    }

    pub fn add(&mut self, samples: &[f32]) {
        let (peak, channels, step) = (peak(samples), self.tops.len(), self.step);
        self.peak = self.peak.max(peak);
        if peak >= FULL_SCALE {
            self.at_full_scale += samples.iter().filter(|x| x.abs() >= FULL_SCALE).count() as u64;
        }
        for (channel, tops) in self.tops.iter_mut().enumerate() {
            for (top, sign) in tops.iter_mut().zip([1.0, -1.0]) {
                // Where no sample comes near the top, only the last one matters.
                let is_far = peak < top.level - RIPPLE * step;
                let own = samples.iter().skip(channel).step_by(channels);
                let skipped = if is_far { own.len().saturating_sub(1) } else { 0 };
                own.skip(skipped).filter(|x| x.is_finite()).for_each(|x| top.add(sign * x, step));
            }
        }
    }

    pub fn samples(&self) -> u64 {
        let flat =
            self.tops.iter().flatten().map(|top| top.flat).filter(|it| *it >= LEAST_FLAT).sum();
        // Floats may pass full scale unharmed.
        if self.is_float && self.peak > 1.0 { flat } else { self.at_full_scale.max(flat) }
    }
}

impl Top {
    fn add(&mut self, sample: f32, step: f32) {
        if sample > self.level + RIPPLE * step {
            (self.level, self.flat, self.run) = (sample, 0, 0);
        }
        let is_at_top = sample >= self.level - RIPPLE * step && self.level > STEEP * step;
        let is_steep = sample - std::mem::replace(&mut self.last, sample) > STEEP * step;
        self.run = if is_at_top && (self.run > 0 || is_steep) { self.run + 1 } else { 0 };
        self.flat += match self.run {
            0..3 => 0,
            3 => 3,
            _ => 1,
        };
    }
}
