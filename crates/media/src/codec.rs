//! Packets into samples: Opus by ropus, and the rest by symphonia.

mod opus;

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Result, anyhow, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::audio::conv::ConvertibleSample;
use symphonia::core::checksum::Crc16Ansi;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::io::Monitor;
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};

use super::format::{Encoding, Format};
use super::source::Lacking;
use opus::Opus;

pub struct Codec {
    decoder: Decoder,
    /// Until a packet has been decoded, only what the container claims.
    pub format: Format,
    has_decoded: bool,
}

enum Decoder {
    Opus(Box<Opus>),
    Other(Box<dyn AudioDecoder>),
}

impl Codec {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self> {
        let lacking = || Lacking(name(parameters));
        if parameters.codec == CODEC_ID_OPUS {
            let opus = parameters.extra_data.as_deref().and_then(Opus::new).ok_or_else(lacking)?;
            let format = opus.format;
            return Ok(Self { decoder: Decoder::Opus(Box::new(opus)), format, has_decoded: true });
        }
        // The container's idea of the length must not cut the sound. Vorbis only drops its lead-in.
        let options = AudioDecoderOptions::default().gapless(parameters.codec == CODEC_ID_VORBIS);
        let make = || Ok(symphonia::default::get_codecs().make_audio_decoder(parameters, &options));
        let decoder = guarded(make)?.map_err(|error| match error {
            Error::Unsupported(_) => lacking().into(),
            _ if parameters.codec == CODEC_ID_AAC => lacking().into(),
            _ => anyhow!("its codec's header is damaged ({error})"),
        })?;
        let format = declared(decoder.codec_params());
        Ok(Self { decoder: Decoder::Other(decoder), format, has_decoded: false })
    }

    /// Frames at the start that the encoder added, where the codec's own header says so.
    pub fn lead_in(&self) -> u64 {
        match &self.decoder {
            Decoder::Opus(opus) => opus.lead_in,
            Decoder::Other(_) => 0,
        }
    }

    /// Appends a packet's samples. Returns false if it is damaged. Only ADPCM needs `frames`.
    pub fn decode<T: ConvertibleSample>(
        &mut self,
        packet: &[u8],
        frames: u64,
        samples: &mut Vec<T>,
    ) -> Result<bool> {
        let decoder = match &mut self.decoder {
            Decoder::Opus(opus) => return guarded(|| Ok(opus.decode(packet, samples))),
            Decoder::Other(decoder) => decoder,
        };
        if decoder.codec_params().codec == CODEC_ID_FLAC && !has_its_checksum(packet) {
            return Ok(false);
        }
        let packet = PacketRef::new(0, Timestamp::ZERO, Duration::new(frames), packet);
        if guarded(|| Ok(decoder.decode_ref(&packet).is_err()))? {
            return Ok(false);
        }
        // Containers misstate rates and channels. Decoded sound does not.
        let audio = decoder.last_decoded();
        let (rate, channels) = (audio.spec().rate(), audio.spec().channels());
        let speakers = match channels {
            Channels::Positioned(positions) => u32::try_from(positions.bits()).unwrap_or(0),
            _ => 0,
        };
        // symphonia garbles Vorbis of most layouts beyond stereo.
        ensure!(
            decoder.codec_params().codec != CODEC_ID_VORBIS
                || matches!(channels.count(), 0..=2 | 6),
            Lacking(format!("Vorbis with {} channels", channels.count()))
        );
        let now = Format { rate, channels: channels.count(), speakers, ..self.format };
        ensure!(!self.has_decoded || now == self.format, Lacking::changing_format());
        ensure!(now.rate > 0 && now.channels > 0, "its codec's header is damaged");
        (self.format, self.has_decoded) = (now, true);
        let start = samples.len();
        samples.resize(start + audio.samples_interleaved(), T::MID);
        audio.copy_to_slice_interleaved(&mut samples[start..]);
        Ok(true)
    }
}

/// symphonia checks a FLAC frame only in FLAC's own container.
fn has_its_checksum(frame: &[u8]) -> bool {
    let mut checksum = Crc16Ansi::new(0);
    checksum.process_buf_bytes(frame);
    checksum.crc() == 0
}

fn declared(parameters: &AudioCodecParameters) -> Format {
    let encoding = match parameters.codec {
        CODEC_ID_PCM_F32BE | CODEC_ID_PCM_F32LE => Encoding::F32,
        CODEC_ID_PCM_F64BE | CODEC_ID_PCM_F64LE => Encoding::F64,
        // Lossy and companded formats have no depth of their own.
        CODEC_ID_MP3
        | CODEC_ID_AAC
        | CODEC_ID_VORBIS
        | CODEC_ID_PCM_ALAW
        | CODEC_ID_PCM_MULAW
        | CODEC_ID_ADPCM_IMA_QT
        | CODEC_ID_ADPCM_IMA_WAV
        | CODEC_ID_ADPCM_MS => Encoding::I16,
        // ALAC gives its depth only in its own configuration, which CAF wraps in 24 bytes.
        CODEC_ID_ALAC => {
            let data = parameters.extra_data.as_deref().unwrap_or_default();
            let at = if data.get(4..8) == Some(b"frma") { 29 } else { 5 };
            Encoding::integer(data.get(at).map_or(24, |bits| (*bits).into()))
        }
        _ => Encoding::integer(parameters.bits_per_sample.unwrap_or(16)),
    };
    let channels = parameters.channels.as_ref().map_or(0, Channels::count);
    Format { rate: parameters.sample_rate.unwrap_or(0), channels, encoding, speakers: 0 }
}

fn name(parameters: &AudioCodecParameters) -> String {
    let configuration = parameters.extra_data.as_deref().unwrap_or_default();
    let channels = match configuration {
        [_, second, ..] if second >> 3 & 15 > 0 => usize::from(second >> 3 & 15),
        _ => parameters.channels.as_ref().map_or(0, Channels::count),
    };
    let name = match parameters.codec {
        CODEC_ID_AAC if channels == 6 => "5.1 AAC",
        CODEC_ID_AAC if channels > 2 => "surround AAC",
        CODEC_ID_AAC => match configuration.first().map(|first| first >> 3) {
            Some(2 | 5 | 29) => "HE-AAC",
            _ => "AAC of a profile other than LC",
        },
        CODEC_ID_AC3 => "AC-3",
        CODEC_ID_EAC3 => "E-AC-3",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_TRUEHD => "TrueHD",
        CODEC_ID_MP1 | CODEC_ID_MP2 => "MP2",
        CODEC_ID_OPUS => "Opus with an unusual header",
        CODEC_ID_WAVPACK => "WavPack",
        CODEC_ID_WMA => "WMA",
        CODEC_ID_TTA => "TTA",
        _ => "an uncommon codec",
    };
    name.into()
}

/// A decoder that panics on a damaged file costs that file alone, and is reported as damage.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static DECODING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !DECODING.get() {
                usual(info);
            }
        }));
    });
    let before = DECODING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(before);
    result.unwrap_or_else(|_| Err(anyhow!("it is damaged")))
}
