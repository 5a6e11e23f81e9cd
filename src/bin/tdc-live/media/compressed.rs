//! FLAC, MP3, M4A, Ogg Vorbis and AIFF, through symphonia.

use std::cell::Cell;
use std::io::ErrorKind;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Context, Result, anyhow, bail, ensure};
use symphonia::core::audio::conv::ConvertibleSample;
use symphonia::core::audio::{Channels, GenericAudioBufferRef};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::edit_list::Edit;
use super::wav::{Encoding, Format};

const UNKNOWN: &str = "it is not WAV, FLAC, MP3, M4A, Ogg Vorbis or AIFF audio, or it is damaged; \
                       if a player opens it, convert it first, as with `ffmpeg -i IN OUT.wav`";

pub struct Compressed {
    container: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    format: Format,
    promised: Option<u64>,
    /// The decoded frames that are meant to be heard.
    heard: Range<u64>,
    /// Whether the decoder holds a packet that has not been handed on.
    ready: bool,
    frames: u64,
    damaged_packets: u64,
    /// Frames of silence that stand in for damaged packets, so that what follows keeps its time.
    owed: usize,
    cut_short: bool,
}

impl Compressed {
    pub fn open(source: Box<dyn MediaSource>, edits: &[Edit]) -> Result<Self> {
        guarded(|| {
            let stream = MediaSourceStream::new(source, Default::default());
            let container = symphonia::default::get_probe()
                .probe(&Hint::new(), stream, Default::default(), Default::default())
                .map_err(|error| anyhow!("{UNKNOWN} ({error})"))?;
            let (track, promised, decoder) = first_track(&*container)?;
            let format = declared(&*decoder);
            let mut this = Self {
                container,
                decoder,
                track,
                format,
                promised,
                heard: 0..u64::MAX,
                ready: false,
                frames: 0,
                damaged_packets: 0,
                owed: 0,
                cut_short: false,
            };
            // Containers misstate rates and channels. Decoded audio does not.
            this.ready = this.decode_next()?;
            if this.ready {
                this.format = decoded(this.format, &this.decoder.last_decoded());
            }
            ensure!(this.format.channels > 0 && (this.ready || this.damaged_packets == 0), UNKNOWN);
            if let Some(edit) = edits.iter().find(|edit| edit.track == track) {
                let frame = |seconds: f64| (seconds * f64::from(this.format.rate)).round() as u64;
                // The edit's end is often rounded up to a millisecond, and the track's own is exact.
                let exact = promised
                    .filter(|frames| frames.abs_diff(frame(edit.heard.end)) <= frame(0.001));
                this.heard = frame(edit.heard.start)..exact.unwrap_or(frame(edit.heard.end));
            }
            Ok(this)
        })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// The length that the container claims, which may be an estimate.
    pub fn frames(&self) -> Option<u64> {
        self.promised
    }

    /// Replaces `samples` by the next packet's. Returns false at the end.
    pub fn read<T: ConvertibleSample>(&mut self, samples: &mut Vec<T>) -> Result<bool> {
        guarded(|| {
            if !std::mem::take(&mut self.ready) && !self.decode_next()? {
                return Ok(false);
            }
            let audio = self.decoder.last_decoded();
            let now = decoded(self.format, &audio);
            ensure!(
                (now.rate, now.channels) == (self.format.rate, self.format.channels),
                "its rate or channels change part-way; convert it first, as with `ffmpeg -i IN OUT.wav`"
            );
            let silence = std::mem::take(&mut self.owed) * now.channels;
            samples.clear();
            samples.resize(silence + audio.samples_interleaved(), T::MID);
            audio.copy_to_slice_interleaved(&mut samples[silence..]);
            let count = (samples.len() / now.channels) as u64;
            let place =
                |frame: u64| frame.saturating_sub(self.frames).min(count) as usize * now.channels;
            samples.truncate(place(self.heard.end));
            samples.drain(..place(self.heard.start).min(samples.len()));
            self.frames += count;
            Ok(true)
        })
    }

    /// What was amiss, once all has been read.
    pub fn warning(&self) -> Option<String> {
        // An encoder's padding, or an estimated length, may be out by a packet or two.
        let slack = u64::from(self.format.rate / 10);
        if self.damaged_packets > 0 {
            Some(format!("{} damaged packets were replaced by silence", self.damaged_packets))
        } else if self.cut_short || self.promised.is_some_and(|frames| self.frames + slack < frames)
        {
            Some(format!(
                "it is cut short or damaged; all {} samples that it holds were read",
                self.frames
            ))
        } else {
            None
        }
    }

    fn decode_next(&mut self) -> Result<bool> {
        loop {
            let packet = match self.container.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => packet,
                Ok(Some(_)) => continue,
                Ok(None) => return Ok(false),
                // Ogg streams may be chained, one after another.
                Err(Error::ResetRequired) => {
                    (self.track, _, self.decoder) = first_track(&*self.container)?;
                    continue;
                }
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.cut_short = self.promised.is_some_and(|frames| self.frames < frames);
                    return Ok(false);
                }
                Err(error) => bail!(
                    "it is damaged after {} samples ({error}); ffmpeg may be able to convert it",
                    self.frames
                ),
            };
            match self.decoder.decode(&packet) {
                Ok(_) => return Ok(true),
                Err(Error::DecodeError(_) | Error::IoError(_)) => {
                    self.damaged_packets += 1;
                    self.owed = (self.owed + packet.dur.get().min(1 << 16) as usize).min(1 << 20);
                }
                Err(error) => bail!("{UNKNOWN} ({error})"),
            }
        }
    }
}

fn first_track(container: &dyn FormatReader) -> Result<(u32, Option<u64>, Box<dyn AudioDecoder>)> {
    let track = container.default_track(TrackType::Audio).context("it holds no audio track")?;
    let parameters = track.codec_params.as_ref().and_then(|all| all.audio()).context(UNKNOWN)?;
    let decoder =
        symphonia::default::get_codecs().make_audio_decoder(parameters, &Default::default());
    Ok((track.id, track.num_frames, decoder.map_err(|error| anyhow!("{UNKNOWN} ({error})"))?))
}

fn declared(decoder: &dyn AudioDecoder) -> Format {
    use symphonia::core::codecs::audio::well_known::*;
    let parameters = decoder.codec_params();
    let encoding = match parameters.codec {
        CODEC_ID_PCM_F32BE | CODEC_ID_PCM_F32LE => Encoding::F32,
        CODEC_ID_PCM_F64BE | CODEC_ID_PCM_F64LE => Encoding::F64,
        // Lossy and companded formats have no depth of their own.
        CODEC_ID_MP3 | CODEC_ID_AAC | CODEC_ID_VORBIS | CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW => {
            Encoding::I16
        }
        // ALAC gives its depth only in its own configuration.
        CODEC_ID_ALAC => Encoding::integer(
            parameters
                .extra_data
                .as_ref()
                .and_then(|data| data.get(5))
                .map_or(24, |bits| (*bits).into()),
        ),
        _ => Encoding::integer(parameters.bits_per_sample.unwrap_or(16)),
    };
    let channels = parameters.channels.as_ref().map_or(0, Channels::count);
    Format { rate: parameters.sample_rate.unwrap_or(0), channels, encoding, speakers: 0 }
}

fn decoded(declared: Format, audio: &GenericAudioBufferRef) -> Format {
    let speakers = match audio.spec().channels() {
        Channels::Positioned(positions) => u32::try_from(positions.bits()).unwrap_or(0),
        _ => 0,
    };
    Format {
        rate: audio.spec().rate(),
        channels: audio.spec().channels().count(),
        speakers,
        ..declared
    }
}

/// A decoder that panics on a damaged file costs that file alone, and is reported as damage.
fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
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
    DECODING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(false);
    result.unwrap_or_else(|_| Err(anyhow!(UNKNOWN)))
}
