//! Samples from the bytes of an uncompressed WAV.

use audio_codec_algorithms::{decode_alaw, decode_ulaw};
use symphonia::core::audio::conv::ConvertibleSample;

use crate::format::Encoding;

/// How a file stores its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stored {
    Linear(Encoding),
    /// 24 bits at the low end of four bytes, as `arecord -f S24_LE` writes them.
    Low24,
    ALaw,
    MuLaw,
}

impl Stored {
    pub fn width(self) -> usize {
        match self {
            Self::Linear(encoding) => encoding.width(),
            Self::Low24 => 4,
            Self::ALaw | Self::MuLaw => 1,
        }
    }

    /// Appends the whole samples in `bytes`, with full scale at ±1.
    pub fn decode<T: ConvertibleSample>(self, bytes: &[u8], samples: &mut Vec<T>) {
        let wide = |[a, b, c]: [u8; 3]| T::from_sample(i32::from_le_bytes([0, a, b, c]));
        match self {
            Self::Linear(Encoding::U8) => unpack(bytes, samples, |[x]| T::from_sample(x)),
            Self::Linear(Encoding::I16) => {
                unpack(bytes, samples, |x| T::from_sample(i16::from_le_bytes(x)))
            }
            Self::Linear(Encoding::I24) => unpack(bytes, samples, wide),
            Self::Linear(Encoding::I32) => {
                unpack(bytes, samples, |x| T::from_sample(i32::from_le_bytes(x)))
            }
            Self::Linear(Encoding::F32) => {
                unpack(bytes, samples, |x| T::from_sample(f32::from_le_bytes(x)))
            }
            Self::Linear(Encoding::F64) => {
                unpack(bytes, samples, |x| T::from_sample(f64::from_le_bytes(x)))
            }
            Self::Low24 => unpack(bytes, samples, |[a, b, c, _]| wide([a, b, c])),
            Self::ALaw => unpack(bytes, samples, |[x]| T::from_sample(decode_alaw(x))),
            Self::MuLaw => unpack(bytes, samples, |[x]| T::from_sample(decode_ulaw(x))),
        }
    }
}

fn unpack<T, const N: usize>(bytes: &[u8], samples: &mut Vec<T>, decode: impl Fn([u8; N]) -> T) {
    samples.extend(bytes.as_chunks().0.iter().map(|chunk| decode(*chunk)));
}
