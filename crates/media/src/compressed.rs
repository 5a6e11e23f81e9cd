//! FLAC, MP3, MP4, Matroska, CAF and AIFF, through symphonia's demuxers.
//!
//! No length that a header gives is believed over the packets themselves.

pub mod joined;
mod metadata;
pub mod mp4;
pub mod sbr;
mod trim;
pub mod unfinished;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{ErrorKind, Seek};

use anyhow::{Result, anyhow, bail, ensure};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::FORMAT_ID_FLAC;
use symphonia::core::formats::{self, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;

use super::codec::{Codec, guarded};
use super::input::Stream;
use super::signature::Signature;
use super::source::{About, Lacking, Sample, Source, Track, cut_short, silenced};
use joined::Joined;
use mp4::SoundTrack;
use trim::Trim;
use unfinished::Finished;

/// The most silence handed on at once, in frames.
const SILENCE_LEN: u64 = 4_096;
/// The longest hole that a FLAC frame's number is believed about, in seconds.
const LONGEST_HOLE: u64 = 600;
/// This many MP3 frames of another shape in a row are no accident.
const STRANGERS: u32 = 8;

pub struct Compressed {
    container: Box<dyn FormatReader>,
    joined: Option<Joined>,
    /// The frame at which this part of a joined file began.
    part_start: u64,
    track: formats::Track,
    codec: Codec,
    about: About,
    trim: Trim,
    /// Packets that were read to see what the track holds.
    ahead: VecDeque<Packet>,
    /// The version, layer, rate and channel count in an MP3's frames.
    shape: Option<[u8; 3]>,
    strangers: u32,
    /// Frames so far, before trimming.
    position: u64,
    /// The frames of the last good packet, which a damaged one is taken to have had too.
    packet_len: u64,
    /// Silence that is still to stand in for what was lost, so that what follows keeps its time.
    owed: u64,
    lost: u64,
    ended_early: bool,
    /// Known from the header, whose size was mended before the demuxer saw it.
    is_cut: bool,
    /// AAC says where its sound begins and ends only by a plain edit list, of all that we read.
    is_unbounded_aac: bool,
}

impl Compressed {
    pub fn of_file(mut file: File, signature: Signature, track: Option<usize>) -> Result<Self> {
        if Joined::magic(signature).is_some() {
            // Some tags are at the end, where a stream cannot look.
            let tags = probe(Box::new(file.try_clone()?)).map(|mut it| metadata::tags(&mut *it));
            file.rewind()?;
            let mut this = Self::of_pipe(Box::new(file), signature, track)?;
            this.about.tags = tags.unwrap_or(this.about.tags);
            return Ok(this);
        }
        let listed = (signature == Signature::Mp4).then(|| mp4::sound_tracks(&mut file)).flatten();
        let listed = match listed {
            Some(all) => {
                Some(Track::choose(track, all.len()).map(|it| (it, all[it.index].clone()))?)
            }
            None => None,
        };
        let has_cut_box = signature == Signature::Mp4 && mp4::is_cut(&mut file);
        let file = Finished::new(file)?;
        let is_cut = file.is_cut || has_cut_box;
        let opened = probe(Box::new(file)).and_then(|it| Self::new(it, track, listed.as_ref()));
        match listed.and_then(|(_, listed)| listed.foreign_codec()) {
            Some(name) if opened.is_err() => bail!(Lacking(name)),
            _ => Ok(Self { is_cut, ..opened? }),
        }
    }

    pub fn of_pipe(pipe: Stream, signature: Signature, track: Option<usize>) -> Result<Self> {
        let Some(magic) = Joined::magic(signature) else {
            return Self::new(probe(Box::new(ReadOnlySource::new(pipe)))?, track, None);
        };
        let joined = Joined::new(pipe, magic);
        let first = Self::new(probe(Box::new(ReadOnlySource::new(joined.clone())))?, track, None)?;
        Ok(Self { joined: Some(joined), ..first })
    }

    fn new(
        mut container: Box<dyn FormatReader>,
        wanted: Option<usize>,
        listed: Option<&(Track, SoundTrack)>,
    ) -> Result<Self> {
        let (chosen, track) = choose(&*container, wanted, listed)?;
        let parameters = parameters(&track)?;
        let (codec, tags) = (Codec::new(&parameters)?, metadata::tags(&mut *container));
        let mut this = Self {
            about: About { format: codec.format, tags, track: chosen, frames: None },
            container,
            joined: None,
            part_start: 0,
            track,
            codec,
            trim: Trim::default(),
            ahead: VecDeque::new(),
            shape: None,
            strangers: 0,
            position: 0,
            packet_len: 0,
            owed: 0,
            lost: 0,
            ended_early: false,
            is_cut: false,
            is_unbounded_aac: false,
        };
        this.look_ahead(&parameters)?;
        let heard = listed.and_then(|(_, listed)| listed.heard.clone());
        this.is_unbounded_aac = parameters.codec == CODEC_ID_AAC
            && !heard.as_ref().is_some_and(|it| it.start > 0.0 && it.end.is_finite());
        this.trim = Trim::new(&this.track, heard, this.codec.lead_in(), this.about.format.rate);
        Ok(this)
    }

    /// Tries the first packets on a second decoder, to learn the true format.
    fn look_ahead(&mut self, parameters: &AudioCodecParameters) -> Result<()> {
        let may_hide_sbr = parameters.codec == CODEC_ID_AAC && sbr::suits(self.codec.format.rate);
        let least = if may_hide_sbr { sbr::PACKETS } else { 1 };
        let (mut trial, mut samples, mut good) = (Codec::new(parameters)?, Vec::<f32>::new(), None);
        while (good.is_none() || self.ahead.len() < least) && self.ahead.len() < 200 {
            let Some(packet) = self.demux()? else { break };
            if good.is_none()
                && trial.decode(&packet.data, packet.block_dur().get(), &mut samples)?
            {
                good = Some(mp3_shape(&packet.data));
            }
            self.ahead.push_back(packet);
        }
        let packets = self.ahead.iter().map(|packet| &*packet.data);
        ensure!(!(may_hide_sbr && sbr::is_in(packets)), Lacking("HE-AAC".into()));
        ensure!(
            good.is_some() || parameters.codec != CODEC_ID_AAC,
            Lacking("AAC of an uncommon kind".into())
        );
        let is_empty =
            self.ahead.is_empty() && self.container.format_info().format == FORMAT_ID_FLAC;
        ensure!(good.is_some() || is_empty, "no sound was found in it");
        self.shape = good.flatten().filter(|_| parameters.codec == CODEC_ID_MP3);
        self.packet_len = (samples.len() / trial.format.channels.max(1)) as u64;
        self.about.format = trial.format;
        Ok(())
    }

    fn demux(&mut self) -> Result<Option<Packet>> {
        loop {
            match guarded(|| Ok(self.container.next_packet()))? {
                Ok(Some(packet)) if packet.track_id != self.track.id => {}
                Ok(packet) => return Ok(packet),
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.ended_early = true;
                    return Ok(None);
                }
                Err(error) => bail!("it is damaged after {} samples ({error})", self.position),
            }
        }
    }

    /// Returns false if there is none.
    fn open_next_part(&mut self) -> Result<bool> {
        let Some(mut joined) = self.joined.take() else { return Ok(false) };
        if !joined.advance()? {
            return Ok(false);
        }
        self.container = probe(Box::new(ReadOnlySource::new(joined.clone())))?;
        self.track = choose(&*self.container, Some(self.about.track.index + 1), None)?.1;
        self.codec = Codec::new(&parameters(&self.track)?)?;
        (self.joined, self.part_start, self.ended_early) = (Some(joined), self.position, false);
        Ok(true)
    }

    fn next<T: Sample>(&mut self, samples: &mut Vec<T>) -> Result<bool> {
        let channels = self.about.format.channels;
        if self.owed > 0 {
            let count = self.owed.min(SILENCE_LEN);
            samples.resize(count as usize * channels, T::MID);
            (self.owed, self.lost) = (self.owed - count, self.lost + count);
        } else {
            let next = self.ahead.pop_front().map_or_else(|| self.demux(), |it| Ok(Some(it)))?;
            let Some(packet) = next else {
                self.trim.end(samples);
                return Ok(!samples.is_empty() || self.open_next_part()?);
            };
            self.decode(packet, samples)?;
        }
        let start = self.position;
        self.position += (samples.len() / channels) as u64;
        self.trim.apply(samples, start, channels);
        Ok(true)
    }

    fn decode<T: Sample>(&mut self, packet: Packet, samples: &mut Vec<T>) -> Result<()> {
        if self.shape.is_some_and(|shape| Some(shape) != mp3_shape(&packet.data)) {
            self.strangers += 1;
            ensure!(self.strangers < STRANGERS, Lacking::changing_format());
            return Ok(());
        }
        self.strangers = 0;
        // FLAC's demuxer drops a damaged frame without a word, but each frame knows its place.
        let hole = u64::try_from(packet.pts.get())
            .map_or(0, |at| at.saturating_sub(self.position - self.part_start));
        let is_flac = self.container.format_info().format == FORMAT_ID_FLAC;
        // A stream that was joined late starts at a high number, and has lost nothing.
        let longest = if self.position > 0 {
            LONGEST_HOLE * u64::from(self.about.format.rate)
        } else {
            1 << 14
        };
        if is_flac && (1..=longest).contains(&hole) {
            self.owed = hole;
            self.ahead.push_front(packet);
        } else if self.codec.decode(&packet.data, packet.block_dur().get(), samples)? {
            ensure!(self.codec.format == self.about.format, Lacking::changing_format());
            self.packet_len = (samples.len() / self.about.format.channels) as u64;
        } else {
            // This decoder fails alike on damage and on a change of rate or channels.
            ensure!(
                !self.codec.is_aac(),
                Lacking("AAC that changes part-way, or has a bad packet".into())
            );
            self.owed = self.packet_len;
        }
        Ok(())
    }

    /// How long the container says that the track is, in seconds, and by how much that may be out.
    fn promised(&self) -> Option<(f64, f64)> {
        let (track, whole) = (&self.track, self.container.media_info());
        let own = track.time_base.zip(track.duration).map(|it| (it, 0.1));
        let all = whole.time_base.zip(whole.duration).filter(|_| self.ended_early);
        let ((unit, duration), slack) = own.or(all.map(|it| (it, 0.5)))?;
        let is_exact = self.container.format_info().format == FORMAT_ID_FLAC;
        Some((unit.calc_duration(duration)?.as_secs_f64(), if is_exact { 1e-6 } else { slack }))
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
        self.may_hold_more().then(|| cut_short(self.position))
    }

    fn prefers_ffmpeg(&self) -> bool {
        self.is_unbounded_aac
    }

    fn may_hold_more(&self) -> bool {
        let seconds = (self.position - self.part_start) as f64 / f64::from(self.about.format.rate);
        self.is_cut || self.promised().is_some_and(|(promised, slack)| seconds + slack < promised)
    }
}

fn probe(source: Box<dyn MediaSource>) -> Result<Box<dyn FormatReader>> {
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

fn choose(
    container: &dyn FormatReader,
    wanted: Option<usize>,
    listed: Option<&(Track, SoundTrack)>,
) -> Result<(Track, formats::Track)> {
    let all = container.tracks().iter();
    if let Some((chosen, listed)) = listed {
        let track = all.clone().find(|track| track.id == listed.id);
        return Ok((*chosen, track.ok_or_else(|| anyhow!("its sound track is damaged"))?.clone()));
    }
    // A track of an unknown codec has no type. It may be sound, so it must keep its number.
    let is_sound = |track: &&formats::Track| track.track_type() == Some(TrackType::Audio);
    let sound: Vec<_> = all.clone().filter(is_sound).collect();
    let has_unknown = all.clone().any(|track| track.track_type().is_none());
    ensure!(
        !has_unknown || (!sound.is_empty() && wanted.is_none()),
        Lacking("an uncommon codec".into())
    );
    let chosen = Track::choose(wanted, sound.len())?;
    Ok((chosen, sound[chosen.index].clone()))
}

fn parameters(track: &formats::Track) -> Result<AudioCodecParameters> {
    let parameters = track.codec_params.as_ref().and_then(|all| all.audio());
    let mut parameters = parameters.ok_or_else(|| Lacking("an uncommon codec".into()))?.clone();
    // Matroska does not say how long its packets of plain samples are.
    parameters.max_frames_per_packet.get_or_insert(1 << 16);
    Ok(parameters)
}

fn mp3_shape(frame: &[u8]) -> Option<[u8; 3]> {
    let [_, kind, rates, mode] = *frame.first_chunk()?;
    Some([kind & 0x1E, rates & 0x0C, u8::from(mode >> 6 == 3)])
}
