//! One stream of sound in an Ogg file: its headers, its packets and its clock.

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};

use super::pages::Page;
use crate::codec::{Codec, check_vorbis};
use crate::format::Format;
use crate::source::Lacking;
use crate::tags::{LARGEST_TAG, Tags};

const SIGNATURES: [&[u8]; 4] = [b"OpusHead", b"\x01vorbis", b"\x7FFLAC", b"Speex   "];
/// The longest hole that a time stamp is believed about, in seconds.
const LONGEST_HOLE: u64 = 600;
/// Half a minute of stereo, where a page usually holds a second.
const MOST_SAMPLES: usize = 3 << 20;

pub fn is_sound(first: &Page) -> bool {
    SIGNATURES.iter().any(|signature| first.body.starts_with(signature))
}

pub struct Stream {
    packets: Packets,
    codec: Codec,
    format: Format,
    is_flac: bool,
    /// Frames that are still to be dropped from the start.
    lead_in: u64,
    /// The time stamp that the frames so far come to.
    time: u64,
    /// Whether something has been lost since the last time stamp.
    has_hole: bool,
    pub is_damaged: bool,
}

impl Stream {
    pub fn new(
        first: &Page,
        mut next: impl FnMut() -> Result<Page>,
        tags: &mut Tags,
    ) -> Result<Self> {
        const DAMAGED: &str = "its Ogg header is damaged";
        let mut packets =
            Packets { serial: first.serial, number: first.number, partial: Some(Vec::new()) };
        let mut headers = packets.of(first).0;
        let head = headers.first().context(DAMAGED)?.clone();
        let count = if head.starts_with(b"\x01vorbis") { 3 } else { 2 };
        while headers.len() < count {
            let (more, has_lost) = packets.of(&next()?);
            ensure!(!has_lost, DAMAGED);
            headers.extend(more);
        }
        let mut parameters = AudioCodecParameters::new();
        let (codec, setup, comments) = match head.first() {
            Some(b'O') => (CODEC_ID_OPUS, head.clone(), 8),
            Some(1) => (CODEC_ID_VORBIS, [&head[..], &headers[2]].concat(), 7),
            Some(0x7F) => (CODEC_ID_FLAC, head.get(17..).context(DAMAGED)?.to_vec(), 4),
            _ => bail!(Lacking("Speex".into())),
        };
        tags.add_comments(headers[1].get(comments..).unwrap_or_default());
        check_vorbis(
            codec == CODEC_ID_VORBIS,
            head.get(11).map_or(0, |channels| (*channels).into()),
        )?;
        let is_flac = codec == CODEC_ID_FLAC;
        let codec = Codec::new(parameters.for_codec(codec).with_extra_data(setup.into()))?;
        let format = match head[..] {
            [1, _, _, _, _, _, _, _, _, _, _, channels, a, b, c, d, ..] => Format {
                channels: channels.into(),
                rate: u32::from_le_bytes([a, b, c, d]),
                ..codec.format
            },
            _ => codec.format,
        };
        ensure!(format.rate > 0 && format.channels > 0, DAMAGED);
        let lead_in = codec.lead_in();
        Ok(Self {
            packets,
            codec,
            format,
            is_flac,
            lead_in,
            time: 0,
            has_hole: false,
            is_damaged: false,
        })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Fills the empty `samples`, and returns the frames of silence that belong before them.
    pub fn decode(&mut self, page: &Page, samples: &mut Vec<f32>) -> Result<u64> {
        let (packets, has_lost) = self.packets.of(page);
        let (channels, mut last_len) = (self.format.channels, 0);
        self.has_hole |= has_lost;
        // FLAC's further headers are the packets that do not start as a frame does.
        for packet in packets.iter().filter(|it| !self.is_flac || it.first() == Some(&0xFF)) {
            let before = samples.len();
            self.has_hole |= !self.codec.decode(packet, 0, samples)? && !packet.is_empty();
            ensure!(samples.len() <= MOST_SAMPLES, Lacking("Ogg pages of great length".into()));
            last_len = ((samples.len() - before) / channels) as u64;
        }
        self.is_damaged |= self.has_hole;
        let (mut frames, mut silence) = ((samples.len() / channels) as u64, 0);
        match page.time.filter(|_| page.serial == self.packets.serial && !packets.is_empty()) {
            Some(time) => {
                let over = (self.time + frames).saturating_sub(time);
                if std::mem::take(&mut self.has_hole) {
                    silence = self.hole(time.saturating_sub(frames));
                } else if page.is_last && over <= last_len {
                    // The encoder filled up its last packet.
                    frames -= over;
                    samples.truncate(frames as usize * channels);
                }
                self.time = time;
            }
            None => self.time += frames,
        }
        let mut drop_from = |frames: u64| {
            let dropped = self.lead_in.min(frames);
            self.lead_in -= dropped;
            dropped
        };
        silence -= drop_from(silence);
        samples.drain(..drop_from(frames) as usize * channels);
        Ok(silence)
    }

    /// The frames that a damaged last page seems to have held.
    pub fn lost_up_to(&mut self, damaged: &Page) -> u64 {
        self.is_damaged = true;
        let time = damaged.time.filter(|_| damaged.serial == self.packets.serial);
        let likely = |frames: &u64| *frames < 10 * u64::from(self.format.rate);
        time.map(|time| self.hole(time))
            .filter(likely)
            .map_or(0, |it| it.saturating_sub(self.lead_in))
    }

    fn hole(&self, until: u64) -> u64 {
        let frames = until.saturating_sub(self.time);
        if frames <= LONGEST_HOLE * u64::from(self.format.rate) { frames } else { 0 }
    }
}

/// Joins one stream's packets from its pages.
struct Packets {
    serial: u32,
    /// That of the page that is due.
    number: u32,
    /// `None` while the rest of a packet goes by whose start was lost.
    partial: Option<Vec<u8>>,
}

impl Packets {
    /// The packets that end on this page, and whether pages were lost before it.
    fn of(&mut self, page: &Page) -> (Vec<Vec<u8>>, bool) {
        if page.serial != self.serial {
            return (Vec::new(), false);
        }
        let has_lost =
            std::mem::replace(&mut self.number, page.number.wrapping_add(1)) != page.number;
        if has_lost || !page.continues {
            self.partial = (!page.continues).then(Vec::new);
        }
        let (mut packets, mut body) = (Vec::new(), &page.body[..]);
        for len in &page.lengths {
            let part = body.split_off(..usize::from(*len)).unwrap_or_default();
            // Only a picture among the tags is ever that large.
            if let Some(partial) = self.partial.as_mut().filter(|it| it.len() < LARGEST_TAG) {
                partial.extend(part);
            }
            if *len < 255 {
                packets.extend(self.partial.replace(Vec::new()));
            }
        }
        (packets, has_lost)
    }
}
