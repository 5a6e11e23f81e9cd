//! One track of one container, as symphonia demuxes it. A joined or chained file has several in a row.

use std::collections::VecDeque;
use std::io::ErrorKind;

use anyhow::{Result, anyhow, bail, ensure};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{FORMAT_ID_ADTS, FORMAT_ID_FLAC, FORMAT_ID_MP3};
use symphonia::core::formats::{self, FormatId, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;
use symphonia::default::formats::AdtsReader;

use super::pages::Pages;
use crate::codec::guarded;
use crate::source::{Damaged, Lacking, Track};

/// This many packets of another shape in a row are no accident.
const STRANGERS: u32 = 8;
/// In seconds, by which an honest header may overstate a track's length, and the whole file's.
const TRACK_SLACK: f64 = 0.1;
const FILE_SLACK: f64 = 0.5;

pub type Container = Box<dyn FormatReader>;

pub struct Part {
    /// `None` once it has ended.
    container: Option<Container>,
    /// The same container, if it has come to the next link of an Ogg chain.
    pub next_link: Option<Container>,
    pub format: FormatId,
    pub chosen: Track,
    pub track: formats::Track,
    pub parameters: AudioCodecParameters,
    /// The length of the longest track, in seconds, and the latest time that any has come to.
    longest: Option<f64>,
    latest: Timestamp,
    ahead: VecDeque<Packet>,
    /// What its packets' headers say of their rate and channels.
    shape: Option<[u32; 3]>,
    strangers: u32,
    /// That of the last packet that was taken.
    pub end: Option<Timestamp>,
    ended_early: bool,
}

pub fn probe(source: Box<dyn MediaSource>) -> Result<Container> {
    let (stream, probe) =
        (MediaSourceStream::new(source, Default::default()), symphonia::default::get_probe());
    guarded(|| Ok(probe.probe(&Hint::new(), stream, Default::default(), Default::default())))?
        .map_err(|error| match error {
            Error::Unsupported(what) if !what.contains("probe") => {
                Lacking(format!("something uncommon ({what})")).into()
            }
            _ => anyhow!("its header cannot be read ({error})"),
        })
}

impl Part {
    pub fn new(container: Container, wanted: Option<usize>, pages: Option<&Pages>) -> Result<Self> {
        let lacking = || Lacking("an uncommon codec".into());
        let all = container.tracks().iter();
        let mut sound: Vec<_> =
            all.clone().filter(|track| track.track_type() == Some(TrackType::Audio)).collect();
        sound.sort_by_key(|track| pages.and_then(|pages| pages.place(track.id)));
        // A track of an unknown codec has no type. It may be sound, so it must keep its number.
        let has_unknown = all.clone().any(|track| track.track_type().is_none());
        ensure!(!has_unknown || (!sound.is_empty() && wanted.is_none()), lacking());
        let chosen = Track::choose(wanted, sound.len())?;
        let track = sound[chosen.index].clone();
        let parameters = track.codec_params.as_ref().and_then(|all| all.audio());
        let mut parameters = parameters.ok_or_else(lacking)?.clone();
        // Matroska does not say how long its packets of plain samples are.
        parameters.max_frames_per_packet.get_or_insert(1 << 16);
        let whole = container.media_info();
        let longest =
            whole.time_base.zip(whole.duration).and_then(|(unit, it)| unit.calc_duration(it));
        Ok(Self {
            format: container.format_info().format,
            longest: longest.map(|time| time.as_secs_f64()),
            latest: Timestamp::ZERO,
            container: Some(container),
            next_link: None,
            chosen,
            track,
            parameters,
            ahead: VecDeque::new(),
            shape: None,
            strangers: 0,
            end: None,
            ended_early: false,
        })
    }

    /// The packet after `skipped` others, without taking any.
    pub fn peek(&mut self, skipped: usize) -> Result<Option<&Packet>> {
        while self.ahead.len() <= skipped
            && let Some(container) = self.container.take()
        {
            match guarded(|| Ok(self.demux(container))) {
                Ok(Ok(())) => ensure!(self.strangers < STRANGERS, Lacking::changing_format()),
                Ok(Err(Error::IoError(error))) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.ended_early = true;
                }
                Ok(Err(error)) => bail!(Damaged(format!(" ({error})"))),
                Err(_) => bail!(Damaged(String::new())),
            }
        }
        Ok(self.ahead.get(skipped))
    }

    pub fn peeked(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.ahead.iter().map(|packet| &*packet.data)
    }

    pub fn take(&mut self) -> Result<Option<Packet>> {
        self.peek(0)?;
        let packet = self.ahead.pop_front();
        self.end = packet.as_ref().map(|it| it.pts.saturating_add(it.block_dur())).or(self.end);
        Ok(packet)
    }

    /// Reads one packet, and puts `container` back if it may hold more.
    fn demux(&mut self, mut container: Container) -> Result<(), Error> {
        if self.format == FORMAT_ID_ADTS {
            // Each frame gives its own rate, which symphonia tells only of a reader's first.
            container = Box::new(AdtsReader::try_new(container.into_inner(), Default::default())?);
        }
        let next = container.next_packet();
        if let Ok(Some(packet)) = &next {
            self.latest = self.latest.max(packet.pts.saturating_add(packet.dur));
        }
        match next {
            Ok(Some(packet)) if packet.track_id != self.track.id => {}
            Ok(Some(packet)) => {
                if let Some(shape) = self.shape_of(&packet.data, &container) {
                    let is_stranger = *self.shape.get_or_insert(shape) != shape;
                    self.strangers = if is_stranger { self.strangers + 1 } else { 0 };
                }
                // In a bare stream, other bytes may look like a frame.
                if self.strangers == 0 || ![FORMAT_ID_MP3, FORMAT_ID_ADTS].contains(&self.format) {
                    self.ahead.push_back(packet);
                }
            }
            Ok(None) => return Ok(()),
            Err(Error::ResetRequired) => {
                self.next_link = Some(container);
                return Ok(());
            }
            Err(error) => return Err(error),
        }
        self.container = Some(container);
        Ok(())
    }

    fn shape_of(&self, packet: &[u8], container: &Container) -> Option<[u32; 3]> {
        match (self.parameters.codec, packet) {
            _ if self.format == FORMAT_ID_ADTS => {
                let frame = container.tracks().first()?.codec_params.as_ref()?.audio()?;
                Some([
                    frame.sample_rate?,
                    frame.channels.as_ref().map_or(0, |it| it.count() as u32),
                    0,
                ])
            }
            // Its first element is one channel, a pair, or something that does not tell.
            (CODEC_ID_AAC, [first, ..]) => (first >> 5 <= 1).then_some([(first >> 5).into(), 0, 0]),
            // The version and layer, the rate, and whether it is mono.
            (CODEC_ID_MP3, [_, kind, rates, mode, ..]) => {
                Some([kind & 0x1E, rates & 0x0C, u8::from(mode >> 6 == 3)].map(u32::from))
            }
            _ => None,
        }
    }

    pub fn seconds(&self, time: Timestamp) -> Option<f64> {
        Some(self.track.time_base?.calc_time(time)?.as_secs_f64())
    }

    /// Whether its packets have ended before the length that its header gives.
    pub fn is_cut(&self) -> bool {
        let falls_short = |end: Timestamp, promised: f64, slack: f64| {
            self.seconds(end).is_some_and(|end| end + slack < promised)
        };
        let own = self.track.time_base.zip(self.track.duration);
        if let Some(own) = own.and_then(|(unit, duration)| unit.calc_duration(duration)) {
            let slack = if self.format == FORMAT_ID_FLAC { 1e-6 } else { TRACK_SLACK };
            return falls_short(self.end.unwrap_or_default(), own.as_secs_f64(), slack);
        }
        // Matroska gives only the whole file's length, and has one clock for all tracks.
        self.ended_early && self.longest.is_some_and(|it| falls_short(self.latest, it, FILE_SLACK))
    }
}
