//! IMA and Microsoft ADPCM, as dictation recorders write them. symphonia decodes the blocks.

use anyhow::Result;
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use crate::codec::Codec;
use crate::source::Sample;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blocks {
    is_ima: bool,
    /// In bytes.
    pub len: usize,
    channels: usize,
}

impl Blocks {
    pub fn new(is_ima: bool, len: usize, channels: usize) -> Option<Self> {
        Some(Self { is_ima, len, channels }).filter(|blocks| blocks.frames_in(len) > 2)
    }

    /// A block opens with whole samples and the decoder's state. Then each sample is half a byte.
    fn frames_in(self, bytes: usize) -> usize {
        let each = bytes / self.channels;
        match self.is_ima {
            true if self.channels == 1 => each.checked_sub(4).map_or(0, |rest| 1 + 2 * rest),
            true => each.checked_sub(4).map_or(0, |rest| 1 + rest / 4 * 8),
            false => each.checked_sub(7).map_or(0, |rest| 2 + 2 * rest),
        }
    }
}

pub struct Adpcm {
    blocks: Blocks,
    codec: Codec,
    /// Frames of silence that stood in for damaged blocks.
    pub lost: u64,
}

impl Adpcm {
    pub fn new(blocks: Blocks, rate: u32) -> Result<Self> {
        let frames = blocks.frames_in(blocks.len) as u64;
        let codec = Codec::new(
            AudioCodecParameters::new()
                .for_codec(if blocks.is_ima { CODEC_ID_ADPCM_IMA_WAV } else { CODEC_ID_ADPCM_MS })
                .with_sample_rate(rate)
                .with_channels(Channels::Discrete(blocks.channels as u16))
                .with_frames_per_block(frames)
                .with_max_frames_per_packet(frames),
        )?;
        Ok(Self { blocks, codec, lost: 0 })
    }

    /// Appends the samples of these blocks, of which the last may be short.
    pub fn decode<T: Sample>(&mut self, bytes: &[u8], samples: &mut Vec<T>) -> Result<()> {
        let Blocks { len, channels, .. } = self.blocks;
        for block in bytes.chunks(len) {
            let (frames, start) = (self.blocks.frames_in(block.len()), samples.len());
            let mut whole = block.to_vec();
            whole.resize(len, 0);
            if !self.codec.decode(&whole, self.blocks.frames_in(len) as u64, samples)? {
                self.lost += frames as u64;
            }
            samples.resize(start + frames * channels, T::MID);
        }
        Ok(())
    }
}
