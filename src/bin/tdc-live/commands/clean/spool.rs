//! Cleaned sound that waits in a temporary file, since its gain is known only at the end.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::Path;

use anyhow::Result;
use ebur128::{EbuR128, Mode};
use tdc_media::destination::folder;
use tdc_media::{Encoding, Format, Remark, Writer};

use super::measures::peak;
use super::meter::{lufs, meter};

const CHUNK_FRAMES: usize = 4_096;
/// Just under the largest sample of 8 bits.
const LOWERED_PEAK: f32 = 0.99;

pub struct Spool {
    file: BufWriter<File>,
    pub format: Format,
    meter: EbuR128,
    peak: f32,
    bytes: Vec<u8>,
}

impl Spool {
    /// It lies beside the output, since the usual temporary folder is often in memory.
    pub fn new(format: Format, output: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder(output)).or_else(|_| tempfile::tempfile())?;
        Ok(Self {
            file: BufWriter::with_capacity(1 << 16, file),
            format,
            meter: meter(format, Mode::I)?,
            peak: 0.0,
            bytes: Vec::new(),
        })
    }

    pub fn add(&mut self, samples: &[f32]) -> Result<()> {
        self.meter.add_frames_f32(samples)?;
        self.peak = self.peak.max(peak(samples));
        Encoding::F32.encode(samples, &mut self.bytes);
        Ok(self.file.write_all(&self.bytes)?)
    }

    pub fn lufs(&self) -> f64 {
        lufs(&self.meter)
    }

    /// Gives all of it to `take` at a `gain`, and tells it which part is the last.
    pub fn play(
        &mut self,
        gain: f32,
        take: &mut dyn FnMut(Vec<f32>, bool) -> Result<()>,
    ) -> Result<()> {
        self.file.rewind()?;
        let len = 4 * CHUNK_FRAMES * self.format.channels;
        loop {
            self.bytes.clear();
            let is_last = self.file.get_mut().take(len as u64).read_to_end(&mut self.bytes)? < len;
            let samples = self.bytes.as_chunks().0.iter().map(|it| gain * f32::from_le_bytes(*it));
            take(samples.collect(), is_last)?;
            if is_last {
                return Ok(());
            }
        }
    }

    /// Writes it, lowered if it would clip. Returns its loudness, and what there is to say.
    pub fn fit(mut self, mut writer: Writer) -> Result<(f64, Vec<Remark>)> {
        let gain = if self.peak > 1.0 { LOWERED_PEAK / self.peak } else { 1.0 };
        self.play(gain, &mut |samples, _| writer.write(&samples))?;
        let (mut remarks, db) = (writer.finish()?, -20.0 * f64::from(gain).log10());
        remarks.extend((gain < 1.0).then(|| {
            Remark::Note(format!(
                "it is over full scale, and was lowered by {db:.1} dB so as not to clip"
            ))
        }));
        Ok((self.lufs() - db, remarks))
    }
}
