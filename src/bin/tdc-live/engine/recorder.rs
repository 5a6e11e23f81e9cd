//! Writes the recording, so that at any moment the file on disk is whole.

use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Error, Result, anyhow, bail};

use super::shared::events::{Event, Events, RecordingFailure};
use super::shared::meters::Meters;
use super::shared::ring::{self, RingReader, RingWriter};
use tdc_media::destination::Destinations;
use tdc_media::{Encoding, FileWriter, Format, Kind, quantise};

/// Seconds between writes. `kill -9` loses no more.
pub const WRITE_INTERVAL: f64 = 0.2;
/// Writes between requests that the disk really store them.
const SYNC_WRITES: u32 = 25;
/// The disk may stall for 43 s at 48 kHz before a sample is lost.
const RING_LEN: usize = 1 << 21;
/// The most written at once, and so the most that a full disk turns away of what would have fitted.
const CHUNK_LEN: usize = 1 << 13;
/// A megabyte short of 4 GiB, where WAV and some file systems end.
const FILE_BYTES: u64 = (1 << 32) - (1 << 20);

/// What is to be recorded.
#[derive(Clone)]
pub struct Recording {
    pub path: PathBuf,
    pub kind: Kind,
    pub encoding: Encoding,
    pub destinations: Destinations,
    /// After so many it goes on in another file.
    pub file_samples: u64,
}

impl Recording {
    pub fn new(path: PathBuf, bits: u32, destinations: Destinations) -> Result<Self> {
        let Some(kind) = Kind::of(&path).ok().filter(|kind| kind.is_built_in()) else {
            bail!(
                "a recording is WAV or FLAC, so the name {} must end in .wav or .flac",
                path.display()
            )
        };
        destinations.check(&path)?;
        let encoding = Encoding::integer(bits);
        Ok(Self {
            path,
            kind,
            encoding,
            destinations,
            file_samples: FILE_BYTES / encoding.width() as u64,
        })
    }
}

/// The worker's end.
pub struct RecordingWriter {
    /// Each sample in as few bytes as the file gives it, lowest first.
    ring: RingWriter<u8>,
    width: usize,
    meters: Arc<Meters>,
}

impl RecordingWriter {
    pub fn push(&mut self, samples: &[f32]) {
        let (width, count) = (self.width, samples.len().min(self.ring.vacant_len() / self.width));
        let bytes = |sample: &f32| {
            quantise(*sample, 8 * width as u32).to_le_bytes().into_iter().take(width)
        };
        self.ring.push(count * width, samples.iter().flat_map(bytes));
        self.meters.unrecorded.fetch_add((samples.len() - count) as u64, Relaxed);
    }
}

pub fn ring(encoding: Encoding, meters: Arc<Meters>) -> (RecordingWriter, RingReader<u8>) {
    let width = encoding.width();
    let (ring, consumer) = ring::ring(RING_LEN * width);
    (RecordingWriter { ring, width, meters }, consumer)
}

/// What became of a recording.
pub struct Recorded {
    pub files: Vec<PathBuf>,
    pub seconds: f64,
    pub failure: Option<Error>,
}

pub struct Recorder {
    ring: RingReader<u8>,
    plan: Recording,
    format: Format,
    /// `None` after a failure.
    part: Option<FileWriter>,
    /// The samples given to this part, and those in the parts before it.
    given: u64,
    earlier: u64,
    samples: Vec<f32>,
    writes: u32,
    recorded: Recorded,
    meters: Arc<Meters>,
    events: Events,
}

impl Recorder {
    pub fn new(
        ring: RingReader<u8>,
        plan: Recording,
        rate: u32,
        meters: Arc<Meters>,
        events: Events,
    ) -> Result<Self> {
        let (path, format) =
            (&plan.path, Format { rate, channels: 1, encoding: plan.encoding, speakers: 0 });
        let part = FileWriter::for_recording(plan.destinations.create(path)?, plan.kind, format)
            .map_err(|error| {
                // Without a header it would only be in the way of the next attempt.
                let _ = std::fs::remove_file(path);
                anyhow!(
                    "cannot write {}: {error}; free some space, or record elsewhere",
                    path.display()
                )
            })?;
        let recorded = Recorded { files: vec![path.clone()], seconds: 0.0, failure: None };
        let (part, samples) = (Some(part), Vec::with_capacity(CHUNK_LEN));
        Ok(Self {
            ring,
            plan,
            format,
            part,
            given: 0,
            earlier: 0,
            samples,
            writes: 0,
            recorded,
            meters,
            events,
        })
    }

    /// Writes all that is waiting.
    pub fn pump(&mut self) {
        if let Err(error) = self.write() {
            // What is there is kept as well as the disk allows.
            let _ = self.close();
            self.fail(&error);
        }
        if self.part.is_none() {
            self.ring.skip(usize::MAX);
        }
    }

    pub fn finish(mut self) -> Recorded {
        self.pump();
        if let Err(error) = self.end() {
            self.fail(&error);
        }
        let lost = self.meters.unrecorded.load(Relaxed) as f64 / f64::from(self.format.rate);
        if lost > 0.0 && self.recorded.failure.is_none() {
            self.recorded.failure = Some(anyhow!(
                "the disk stalled for so long that {lost:.1} s are missing from the recording; use another disk"
            ));
        }
        self.recorded
    }

    fn write(&mut self) -> Result<()> {
        let width = self.plan.encoding.width();
        while let Some(part) = self.part.as_mut().filter(|_| self.ring.occupied_len() >= width) {
            let room = (self.plan.file_samples - self.given).min(CHUNK_LEN as u64) as usize;
            if room == 0 {
                self.next_part()?;
                continue;
            }
            self.samples.clear();
            for _ in 0..room.min(self.ring.occupied_len() / width) {
                let mut bytes = [0; 4];
                self.ring.pop_slice(&mut bytes[4 - width..]);
                self.samples.push(i32::from_le_bytes(bytes) as f32 / -(i32::MIN as f32));
            }
            self.given += self.samples.len() as u64;
            part.write(&self.samples)?;
            part.update_header()?;
            self.count();
        }
        self.writes = (self.writes + 1) % SYNC_WRITES;
        let due = self.part.as_ref().filter(|_| self.writes == 0);
        Ok(due.map_or(Ok(()), |part| part.file().sync_data())?)
    }

    fn count(&mut self) {
        let total = self.earlier + self.part.as_ref().map_or(0, FileWriter::frames);
        self.meters.recorded.store(total, Relaxed);
        self.recorded.seconds = total as f64 / f64::from(self.format.rate);
    }

    /// Completes this part.
    fn end(&mut self) -> Result<()> {
        let ended = self.part.as_mut().map_or(Ok(()), FileWriter::end);
        let closed = self.close();
        ended?;
        closed
    }

    fn close(&mut self) -> Result<()> {
        self.count();
        let Some(mut part) = self.part.take() else { return Ok(()) };
        (self.earlier, self.given) = (self.earlier + part.frames(), 0);
        part.close()?;
        Ok(part.file().sync_all()?)
    }

    /// `take.wav` goes on in `take-2.wav`, or the first such name that is free.
    fn next_part(&mut self) -> Result<()> {
        self.end()?;
        for number in self.recorded.files.len() + 1.. {
            let mut name = self.plan.path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}.{}", self.plan.kind.extension()));
            let path = self.plan.path.with_file_name(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => {
                    self.part =
                        Some(FileWriter::for_recording(file?, self.plan.kind, self.format)?);
                    self.events.report(Event::RecordingContinues(path.clone()));
                    self.recorded.files.push(path);
                    break;
                }
            }
        }
        Ok(())
    }

    fn fail(&mut self, error: &Error) {
        let Recorded { files, seconds, .. } = &self.recorded;
        let path = files[files.len() - 1].clone();
        let failure = RecordingFailure { path, cause: error.to_string(), seconds: *seconds };
        self.events.report(Event::RecordingFailed(failure.clone()));
        self.meters.recording_failed.store(true, Relaxed);
        self.recorded.failure = Some(failure.into());
    }
}
