//! The shape of a stream of sound, and its samples as bytes.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Format {
    pub rate: u32,
    pub channels: usize,
    /// The encoding that keeps its bit depth.
    pub encoding: Encoding,
    /// Which speaker each channel is for, as WAV's bit mask, or 0.
    pub speakers: u32,
}

/// A linear encoding, which can be written as well as read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    U8,
    I16,
    I24,
    I32,
    F32,
    F64,
}

impl Encoding {
    /// The narrowest integer encoding that holds `bits`.
    pub fn integer(bits: u32) -> Self {
        match bits {
            0..=8 => Self::U8,
            9..=16 => Self::I16,
            17..=24 => Self::I24,
            _ => Self::I32,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn width(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// Replaces `bytes` by the encoded samples. Integers clip at full scale.
    pub fn encode(self, samples: &[f32], bytes: &mut Vec<u8>) {
        bytes.resize(samples.len() * self.width(), 0);
        match self {
            Self::U8 => pack(samples, bytes, |x| [(quantise(x, 8) + 128) as u8]),
            Self::I16 => pack(samples, bytes, |x| (quantise(x, 16) as i16).to_le_bytes()),
            Self::I24 => pack(samples, bytes, |x| {
                let [a, b, c, _] = quantise(x, 24).to_le_bytes();
                [a, b, c]
            }),
            Self::I32 => pack(samples, bytes, |x| quantise(x, 32).to_le_bytes()),
            Self::F32 => pack(samples, bytes, f32::to_le_bytes),
            Self::F64 => pack(samples, bytes, |x| f64::from(x).to_le_bytes()),
        }
    }
}

/// The nearest integer of `bits` bits. It clips, and never wraps.
#[inline]
pub fn quantise(sample: f32, bits: u32) -> i32 {
    /// Adding 1.5·2²³ leaves a small number, rounded, in the low bits. Unlike a cast it vectorises.
    const ROUNDER: f32 = 12_582_912.0;
    let scale = (1_u32 << (bits - 1)) as f32;
    let scaled = (sample * scale).clamp(-scale, scale - 1.0);
    if bits <= 16 {
        (scaled + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
    } else {
        scaled.round_ties_even() as i32
    }
}

fn pack<const N: usize>(samples: &[f32], bytes: &mut [u8], encode: impl Fn(f32) -> [u8; N]) {
    bytes
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(samples)
        .for_each(|(slot, sample)| *slot = encode(*sample));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_round_and_clip() {
        for bits in [8, 16, 24, 32] {
            let top = (1_i64 << (bits - 1)) - 1;
            for loud in [1.0, 1.5, 1e9] {
                assert_eq!(i64::from(quantise(loud, bits)), top);
                assert_eq!(i64::from(quantise(-loud, bits)), -top - 1);
            }
            let step = 1.0 / (top + 1) as f32;
            assert_eq!(
                [-1.6, -0.4, 0.0, 0.6, 2.4].map(|x| quantise(x * step, bits)),
                [-2, 0, 0, 1, 2]
            );
        }
    }
}
