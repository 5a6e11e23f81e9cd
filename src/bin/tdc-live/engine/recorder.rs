//! Writes the recording, so that at any moment the file on disk is a whole WAV.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Error, Result, anyhow};
use hound::{SampleFormat, WavSpec, WavWriter};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::shared::meters::Meters;
use super::shared::news::News;
use crate::media::wav::quantise;

/// Seconds between writes. `kill -9` loses no more.
pub const WRITE_INTERVAL: f64 = 0.2;
/// Writes between requests that the disk really store them.
const SYNC_WRITES: u32 = 25;
/// The disk may stall for 43 s at 48 kHz before a sample is lost.
const RING_LEN: usize = 1 << 21;
/// The most written at once, and so the most that a full disk turns away of what would have fitted.
const CHUNK_LEN: usize = 1 << 13;
const HEADER_BYTES: u64 = 44;
/// A megabyte short of WAV's 4 GiB.
pub const FILE_SAMPLES: u32 = (u32::MAX - (1 << 20)) / 2;

/// The worker's end.
pub struct RecordingWriter {
    ring: HeapProd<i16>,
    meters: Arc<Meters>,
}

impl RecordingWriter {
    pub fn push(&mut self, samples: &[f32]) {
        let pushed = self.ring.push_iter(samples.iter().map(|sample| quantise(*sample, 16) as i16));
        self.meters.unrecorded.fetch_add((samples.len() - pushed) as u64, Relaxed);
    }
}

pub fn ring(meters: Arc<Meters>) -> (RecordingWriter, HeapCons<i16>) {
    let (mut ring, mut consumer) = HeapRb::new(RING_LEN).split();
    // Touch every page now, so that the worker never waits for one.
    ring.push_iter(std::iter::repeat_n(0, RING_LEN));
    consumer.clear();
    (RecordingWriter { ring, meters }, consumer)
}

/// What became of a recording.
pub struct Recorded {
    pub files: Vec<PathBuf>,
    pub seconds: f64,
    pub failure: Option<Error>,
}

pub struct Recorder {
    ring: HeapCons<i16>,
    /// `None` after a failure.
    part: Option<Part>,
    file_samples: u32,
    writes: u32,
    recorded: Recorded,
    rate: u32,
    meters: Arc<Meters>,
    news: News,
}

/// One file of the recording.
struct Part {
    writer: WavWriter<File>,
    file: File,
}

impl Part {
    fn new(file: File, rate: u32) -> hound::Result<Self> {
        let spec = WavSpec {
            channels: 1,
            sample_rate: rate,
            bits_per_sample: 16,
            sample_format: SampleFormat::Int,
        };
        let mut writer = WavWriter::new(file.try_clone()?, spec)?;
        writer.flush()?;
        Ok(Self { writer, file })
    }

    /// Leaves the header and the file's length agreeing on the samples that were written whole.
    fn close(self) -> hound::Result<()> {
        let len = HEADER_BYTES + 2 * u64::from(self.writer.len());
        self.file.set_len(len)?;
        self.writer.finalize()?;
        Ok(self.file.sync_all()?)
    }
}

impl Recorder {
    pub fn new(
        ring: HeapCons<i16>,
        file: File,
        path: &Path,
        file_samples: u32,
        rate: u32,
        meters: Arc<Meters>,
        news: News,
    ) -> Result<Self> {
        let part = Part::new(file, rate).map_err(|error| {
            // Without a header it is no WAV, and would only be in the way of the next attempt.
            let _ = std::fs::remove_file(path);
            anyhow!(
                "cannot write {}: {error}; free some space, or record elsewhere",
                path.display()
            )
        })?;
        let recorded = Recorded { files: vec![path.to_owned()], seconds: 0.0, failure: None };
        Ok(Self { ring, part: Some(part), file_samples, writes: 0, recorded, rate, meters, news })
    }

    /// Writes all that is waiting.
    pub fn pump(&mut self) {
        if let Err(error) = self.write() {
            // What is there is kept as well as the disk allows.
            let _ = self.part.take().map(Part::close);
            self.fail(&error);
        }
        if self.part.is_none() {
            self.ring.clear();
        }
    }

    pub fn finish(mut self) -> Recorded {
        self.pump();
        if let Some(Err(error)) = self.part.take().map(Part::close) {
            self.fail(&error);
        }
        let lost = self.meters.unrecorded.load(Relaxed) as f64 / f64::from(self.rate);
        if lost > 0.0 && self.recorded.failure.is_none() {
            self.recorded.failure = Some(anyhow!(
                "the disk stalled for so long that {lost:.1} s are missing from the recording; use another disk"
            ));
        }
        self.recorded
    }

    fn write(&mut self) -> hound::Result<()> {
        while let Some(part) = self.part.as_mut().filter(|_| !self.ring.is_empty()) {
            let count = self
                .ring
                .occupied_len()
                .min(CHUNK_LEN)
                .min((self.file_samples - part.writer.len()) as usize);
            if count == 0 {
                self.next_part()?;
                continue;
            }
            let mut chunk = part.writer.get_i16_writer(count as u32);
            self.ring.pop_iter().take(count).for_each(|sample| chunk.write_sample(sample));
            chunk.flush()?;
            part.writer.flush()?;
            let total = self.meters.recorded.fetch_add(count as u64, Relaxed) + count as u64;
            self.recorded.seconds = total as f64 / f64::from(self.rate);
        }
        self.writes = (self.writes + 1) % SYNC_WRITES;
        Ok(self
            .part
            .as_ref()
            .filter(|_| self.writes == 0)
            .map_or(Ok(()), |part| part.file.sync_data())?)
    }

    /// `take.wav` goes on in `take-2.wav`, or the first such name that is free.
    fn next_part(&mut self) -> hound::Result<()> {
        self.part.take().map(Part::close).transpose()?;
        let first = &self.recorded.files[0];
        for number in self.recorded.files.len() + 1.. {
            let mut name = first.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}.wav"));
            let path = first.with_file_name(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => {
                    self.part = Some(Part::new(file?, self.rate)?);
                    self.news.announce(format!("the recording goes on in {}", path.display()));
                    self.recorded.files.push(path);
                    return Ok(());
                }
            }
        }
        Err(io::Error::from(ErrorKind::AlreadyExists).into())
    }

    fn fail(&mut self, error: &hound::Error) {
        let Recorded { files, seconds, .. } = &self.recorded;
        let message = format!(
            "recording stopped: cannot write {}: {error}; its first {seconds:.1} s are safe. If the disk is full, free some space or record elsewhere",
            files[files.len() - 1].display()
        );
        self.news.announce(message.clone());
        self.meters.recording_failed.store(true, Relaxed);
        self.recorded.failure = Some(anyhow!(message));
    }
}
