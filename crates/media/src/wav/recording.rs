//! A live recording's WAV, as hound writes it.
//!
//! hound is given memory and not the file, since after a write that failed half-way its header would
//! count samples that are not there. What it makes goes to the file as with any other encoder.

use std::io::{self, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hound::{SampleFormat, WavSpec, WavWriter};

use crate::format::{Format, quantise};

pub struct RecordingEncoder {
    writer: WavWriter<Staged>,
    staged: Staged,
    /// The header for the samples that are known to be in the file.
    header: Vec<u8>,
}

impl RecordingEncoder {
    pub fn new(format: Format) -> io::Result<Self> {
        let spec = WavSpec {
            channels: format.channels as u16,
            sample_rate: format.rate,
            bits_per_sample: 8 * format.encoding.width() as u16,
            sample_format: SampleFormat::Int,
        };
        let staged = Staged::default();
        let mut writer = WavWriter::new(staged.clone(), spec).map_err(io::Error::other)?;
        writer.flush().map_err(io::Error::other)?;
        let mut bytes = staged.bytes();
        bytes.is_past_header = true;
        let header = bytes.header.clone();
        drop(bytes);
        Ok(Self { writer, staged, header })
    }

    /// Replaces `bytes` by the encoded samples.
    pub fn encode(&mut self, samples: &[f32], bytes: &mut Vec<u8>) -> io::Result<()> {
        let bits = self.writer.spec().bits_per_sample.into();
        let written =
            samples.iter().try_for_each(|sample| self.writer.write_sample(quantise(*sample, bits)));
        written.and_then(|()| self.writer.flush()).map_err(io::Error::other)?;
        bytes.clear();
        std::mem::swap(bytes, &mut self.staged.bytes().samples);
        Ok(())
    }

    /// All that was encoded is now in the file.
    pub fn confirm(&mut self) {
        self.header.clone_from(&self.staged.bytes().header);
    }

    pub fn header(&self) -> Vec<u8> {
        self.header.clone()
    }
}

/// A file of which only the header and the newest samples are kept.
#[derive(Clone, Default)]
struct Staged(Arc<Mutex<Bytes>>);

#[derive(Default)]
struct Bytes {
    header: Vec<u8>,
    samples: Vec<u8>,
    is_past_header: bool,
    position: u64,
}

impl Staged {
    fn bytes(&self) -> MutexGuard<'_, Bytes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Staged {
    fn write(&mut self, new: &[u8]) -> io::Result<usize> {
        let Bytes { header, samples, is_past_header, position } = &mut *self.bytes();
        match header.get_mut(*position as usize..).and_then(|rest| rest.get_mut(..new.len())) {
            Some(field) => field.copy_from_slice(new),
            None if *is_past_header => samples.extend(new),
            None => header.extend(new),
        }
        *position += new.len() as u64;
        Ok(new.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Staged {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let position = &mut self.bytes().position;
        *position = match place {
            SeekFrom::Start(at) => at,
            SeekFrom::Current(step) => position.saturating_add_signed(step),
            SeekFrom::End(_) => return Err(io::ErrorKind::Unsupported.into()),
        };
        Ok(*position)
    }
}
