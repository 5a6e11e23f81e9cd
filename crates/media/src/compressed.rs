//! FLAC, MP3, MP4, Ogg, Matroska, CAF and AIFF, through symphonia.
//!
//! No length that a header gives is believed over the packets themselves.

mod demuxer;
pub mod joined;
mod metadata;
pub mod mp4;
pub mod pages;
mod part;
pub mod sbr;
mod trim;
pub mod unfinished;

use anyhow::{Result, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_AAC;
use symphonia::core::formats::well_known::{FORMAT_ID_ADTS, FORMAT_ID_FLAC};

use super::codec::Codec;
use super::source::{About, Lacking, Sample, Source, cut_short, silenced};
pub use demuxer::Demuxer;
use demuxer::Step;
use trim::Trim;

/// The most silence handed on at once, in frames.
const SILENCE_LEN: u64 = 4_096;
/// If none of so many packets can be decoded, the track is given up.
const MOST_TRIED: usize = 200;

pub struct Compressed {
    demuxer: Demuxer,
    codec: Codec,
    about: About,
    trim: Trim,
    frames: u64,
    /// The frames of the last good packet, which a damaged one is taken to have had too.
    packet_len: u64,
    /// Silence that is still to stand in for what was lost, so that what follows keeps its time.
    owed: u64,
    lost: u64,
}

impl Compressed {
    pub fn new(mut demuxer: Demuxer) -> Result<Self> {
        let codec = Codec::new(&demuxer.part.parameters)?;
        let (tags, track) = (std::mem::take(&mut demuxer.tags), demuxer.part.chosen);
        let mut this = Self {
            about: About { format: codec.format, tags, track, frames: None },
            demuxer,
            codec,
            trim: Trim::default(),
            frames: 0,
            packet_len: 0,
            owed: 0,
            lost: 0,
        };
        this.look_ahead()?;
        this.trim = Trim::new(&mut this.demuxer, this.codec.lead_in(), this.about.format.rate)?;
        Ok(this)
    }

    /// Bare AAC has no checksums and may change its format at any frame, and ffmpeg copes with both.
    pub fn is_bare_aac(&self) -> bool {
        self.demuxer.part.format == FORMAT_ID_ADTS
    }

    /// Tries the first packets on a second decoder, to learn the true format.
    fn look_ahead(&mut self) -> Result<()> {
        let part = &mut self.demuxer.part;
        let is_aac = part.parameters.codec == CODEC_ID_AAC;
        let (mut trial, mut samples) = (Codec::new(&part.parameters)?, Vec::<f32>::new());
        let mut is_good = part.format == FORMAT_ID_FLAC && part.peek(0)?.is_none();
        for skipped in 0..MOST_TRIED {
            let Some(packet) = part.peek(skipped)?.filter(|_| !is_good) else { break };
            is_good = trial.decode(&packet.data, packet.block_dur().get(), &mut samples)?;
        }
        if is_aac && sbr::suits(self.codec.format.rate) {
            part.peek(sbr::PACKETS - 1)?;
            ensure!(!sbr::is_in(part.peeked()), Lacking("HE-AAC".into()));
        }
        ensure!(is_good || !is_aac, Lacking("AAC of an uncommon kind".into()));
        ensure!(is_good, "no sound was found in it");
        self.packet_len = (samples.len() / trial.format.channels.max(1)) as u64;
        self.about.format = trial.format;
        Ok(())
    }

    fn next<T: Sample>(&mut self, samples: &mut Vec<T>) -> Result<bool> {
        let channels = self.about.format.channels;
        let mut has_more = true;
        if self.owed > 0 {
            let count = self.owed.min(SILENCE_LEN);
            samples.resize(count as usize * channels, T::MID);
            (self.owed, self.lost) = (self.owed - count, self.lost + count);
            self.trim.apply(samples, channels);
        } else {
            match self.demuxer.next()? {
                Some(Step::Packet { data, frames, padding }) => {
                    self.decode(&data, frames, samples)?;
                    samples.truncate(samples.len().saturating_sub(padding as usize * channels));
                    self.trim.apply(samples, channels);
                }
                Some(Step::Hole(frames)) => self.owed = frames,
                Some(Step::Part) => {
                    self.trim.end(samples);
                    self.codec = Codec::new(&self.demuxer.part.parameters)?;
                    self.trim =
                        Trim::new(&mut self.demuxer, self.codec.lead_in(), self.about.format.rate)?;
                }
                None => {
                    self.trim.end(samples);
                    has_more = !samples.is_empty();
                }
            }
        }
        self.frames += (samples.len() / channels) as u64;
        Ok(has_more)
    }

    fn decode<T: Sample>(
        &mut self,
        packet: &[u8],
        frames: u64,
        samples: &mut Vec<T>,
    ) -> Result<()> {
        if self.codec.decode(packet, frames, samples)? {
            let (now, first) = (self.codec.format, self.about.format);
            ensure!(
                (now.rate, now.channels) == (first.rate, first.channels),
                Lacking::changing_format()
            );
            self.packet_len = (samples.len() / now.channels) as u64;
        } else if !packet.is_empty() {
            self.owed = self.packet_len;
        }
        Ok(())
    }
}

impl Source for Compressed {
    fn about(&self) -> &About {
        &self.about
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.next(samples)
    }

    fn read_exactly(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        self.next(samples)
    }

    fn warning(&self) -> Option<String> {
        if self.lost > 0 {
            return Some(silenced(self.lost, self.about.format.rate));
        }
        self.demuxer.is_cut().then(|| cut_short(self.frames))
    }
}
