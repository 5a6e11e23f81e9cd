//! Cleaned sound that waits in a temporary file, since its gain is known only at the end.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;

use anyhow::Result;
use ebur128::Mode;
use tdc_media::destination::folder;
use tdc_media::{Encoding, Format, Remark, Writer};
use tdc_system::nameless;

use super::measures::peak;
use super::meter::Meter;

const CHUNK_FRAMES: usize = 4_096;
/// Just under the largest sample of 8 bits.
const LOWERED_PEAK: f32 = 0.99;
/// On a full disk, so many chunks at its end make room for the output to begin.
const ROOM_CHUNKS: u64 = 2;

pub struct Spool {
    file: File,
    pub format: Format,
    meter: Meter,
    peak: f32,
    /// What has yet to be written, and how much has been.
    waiting: Vec<f32>,
    len: u64,
    bytes: Vec<u8>,
}

impl Spool {
    /// It lies beside the output, since the usual temporary folder is often in memory.
    pub fn new(format: Format, output: &Path) -> Result<Self> {
        Ok(Self {
            file: tempfile::tempfile_in(folder(output)).or_else(|_| tempfile::tempfile())?,
            format,
            meter: Meter::new(format, Mode::I)?,
            peak: 0.0,
            waiting: Vec::new(),
            len: 0,
            bytes: Vec::new(),
        })
    }

    fn chunk_len(&self) -> usize {
        CHUNK_FRAMES * self.format.channels
    }

    pub fn add(&mut self, samples: &[f32]) -> Result<()> {
        self.meter.add(samples)?;
        self.peak = self.peak.max(peak(samples));
        self.waiting.extend(samples);
        if self.waiting.len() < self.chunk_len() {
            return Ok(());
        }
        Encoding::F32.encode(&self.waiting, &mut self.bytes);
        self.waiting.clear();
        if let Err(error) = self.file.write_all(&self.bytes) {
            self.file
                .set_len(self.len.saturating_sub(ROOM_CHUNKS * 4 * self.chunk_len() as u64))?;
            return Err(error.into());
        }
        self.len += self.bytes.len() as u64;
        Ok(())
    }

    /// The meter's scale ends not far over full scale, so floats beyond that are measured again, lowered.
    pub fn lufs(&mut self) -> Result<f64> {
        if self.peak <= 1.0 {
            return Ok(self.meter.lufs());
        }
        let mut meter = Meter::new(self.format, Mode::I)?;
        self.play(self.peak.recip(), false, &mut |samples, _| meter.add(&samples))?;
        Ok(meter.lufs() + 20.0 * f64::from(self.peak).log10())
    }

    /// Gives all of it to `take` at a `gain`, and tells it which part is the last.
    ///
    /// If this `is_final`, its room is freed as it goes, so that an output fits wherever it did.
    pub fn play(
        &mut self,
        gain: f32,
        is_final: bool,
        take: &mut dyn FnMut(Vec<f32>, bool) -> Result<()>,
    ) -> Result<()> {
        self.file.rewind()?;
        let len = 4 * self.chunk_len();
        loop {
            self.bytes.clear();
            let is_last = (&self.file).take(len as u64).read_to_end(&mut self.bytes)? < len;
            if is_final {
                let read = self.file.stream_position()?;
                nameless::release(&self.file, read);
            }
            let samples = self.bytes.as_chunks().0.iter().map(|it| f32::from_le_bytes(*it));
            let rest = self.waiting.iter().copied().filter(|_| is_last);
            take(samples.chain(rest).map(|x| gain * x).collect(), is_last)?;
            if is_last {
                return Ok(());
            }
        }
    }

    /// Writes it, lowered if it would clip. Returns its loudness, and what there is to say.
    pub fn fit(mut self, mut writer: Writer) -> Result<(f64, Vec<Remark>)> {
        let (lufs, gain) =
            (self.lufs()?, if self.peak > 1.0 { LOWERED_PEAK / self.peak } else { 1.0 });
        self.play(gain, true, &mut |samples, _| writer.write(&samples))?;
        let (mut remarks, db) = (writer.finish()?, -20.0 * f64::from(gain).log10());
        remarks.extend((gain < 1.0).then(|| {
            Remark::Note(format!(
                "it is over full scale, and was lowered by {db:.1} dB so as not to clip"
            ))
        }));
        Ok((lufs - db, remarks))
    }
}
