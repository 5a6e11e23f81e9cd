//! Cleaned sound into the kind of file that was asked for, with what its input said of itself.

use std::fs::File;

use anyhow::{Result, ensure};

use super::destination::Draft;
use super::ffmpeg::{self, Encoder};
use super::file_writer::FileWriter;
use super::kind::Kind;
use super::reader::Reader;
use super::tags::Tags;
use super::write_behind::WriteBehind;

pub struct Writer {
    way: Way,
    /// What the output could not take over.
    notes: Vec<String>,
}

enum Way {
    Own { writer: FileWriter, can_rewind: bool },
    Behind(WriteBehind),
    Ffmpeg(Encoder),
}

impl Writer {
    /// Refuses a kind that cannot be written here, before any work is done.
    pub fn check(kind: Kind) -> Result<()> {
        ensure!(
            kind.is_built_in() || ffmpeg::is_installed(),
            "a .{} file is written through ffmpeg; {}, or write .wav or .flac",
            kind.extension(),
            ffmpeg::INSTALL
        );
        Ok(())
    }

    pub fn to_draft(draft: &Draft, kind: Kind, input: &Reader) -> Result<Self> {
        if kind.is_built_in() {
            return Self::own(draft.file().try_clone()?, true, kind, input, &input.about().tags);
        }
        let (encoder, notes) = Encoder::start(draft, kind, input.about(), input.path())?;
        Ok(Self { way: Way::Ffmpeg(encoder), notes })
    }

    /// A stream gets no tags, since some of its readers count on a plain header.
    pub fn to_stream(file: File, can_rewind: bool, kind: Kind, input: &Reader) -> Result<Self> {
        ensure!(kind.is_built_in(), "standard output takes only wav or flac; name a file");
        Self::own(file, can_rewind, kind, input, &Tags::default())
    }

    fn own(file: File, can_rewind: bool, kind: Kind, input: &Reader, tags: &Tags) -> Result<Self> {
        let writer = FileWriter::new(file, kind, input.format(), tags, input.about().frames)?;
        // A pipe's reader should not wait for a queue.
        let way = if kind == Kind::Flac && can_rewind {
            Way::Behind(WriteBehind::start(writer)?)
        } else {
            Way::Own { writer, can_rewind }
        };
        let is_narrowed = kind == Kind::Flac && input.format().encoding.width() > 3;
        let notes =
            is_narrowed.then(|| "FLAC is written with 24 bits; a .wav keeps them all".into());
        Ok(Self { way, notes: notes.into_iter().collect() })
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        match &mut self.way {
            Way::Own { writer, .. } => Ok(writer.write(samples)?),
            Way::Behind(writer) => Ok(writer.write(samples)?),
            Way::Ffmpeg(encoder) => encoder.write(samples),
        }
    }

    /// Returns notes for the user.
    pub fn finish(self) -> Result<Vec<String>> {
        let (mut writer, can_rewind) = match self.way {
            Way::Own { writer, can_rewind } => (writer, can_rewind),
            Way::Behind(writer) => (writer.finish()?, true),
            Way::Ffmpeg(encoder) => return encoder.finish().map(|()| self.notes),
        };
        writer.end()?;
        if can_rewind {
            writer.close()?;
        }
        Ok(self.notes)
    }
}
