//! Cleaned sound into the kind of file that was asked for, with what its input said of itself.

use std::fs::File;

use anyhow::{Result, ensure};

use super::destination::Draft;
use super::ffmpeg::{self, Encoder};
use super::file_writer::FileWriter;
use super::format::Format;
use super::kind::Kind;
use super::reader::Reader;
use super::tags::Tags;
use super::target::{Remark, Target};
use super::write_behind::WriteBehind;

/// Samples are gathered to this many before they go to a file, which takes fewer system calls.
const GATHERED: usize = 1 << 15;
/// Anything past this clips by more than a rounding.
const FULL_SCALE: f32 = 1.000_1;

pub struct Writer {
    way: Way,
    /// What the output could not take over.
    remarks: Vec<Remark>,
    /// `None` for a stream, whose reader should not be kept waiting.
    gathered: Option<Vec<f32>>,
    /// Samples over full scale, unless the output can hold those.
    clipped: Option<u64>,
    /// The frames that its first header gave, on the word of a pipe.
    claimed: Option<u64>,
    track: usize,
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

    pub fn to_draft(draft: &Draft, target: Target, input: &Reader) -> Result<Self> {
        let (about, gathered) = (input.about(), Some(Vec::new()));
        let undecoded =
            about.tags.undecoded.iter().filter(|_| target.kind != Kind::Wav).map(|name| {
                Remark::Note(format!(
                    "its tag {name:?} is not UTF-8, and was left out; a .wav keeps it"
                ))
            });
        let moved =
            "its markers and time reference count in samples, and were left out at the new rate";
        let left_out =
            undecoded.chain(about.tags.has_lost_positions.then(|| Remark::Note(moved.into())));
        if target.kind.is_built_in() {
            let mut this = Self::own(draft.file().try_clone()?, true, target, input, &about.tags)?;
            this.remarks.extend(left_out.chain(left_behind(input, target.kind)));
            return Ok(Self { gathered, ..this });
        }
        let (encoder, mut remarks, track) = Encoder::start(draft, target, about, input.path())?;
        remarks.extend(left_out);
        Ok(Self {
            way: Way::Ffmpeg(encoder),
            remarks,
            gathered,
            clipped: Some(0),
            claimed: None,
            track,
        })
    }

    /// A stream gets no tags, since some of its readers count on a plain header.
    pub fn to_stream(file: File, can_rewind: bool, target: Target, input: &Reader) -> Result<Self> {
        ensure!(target.kind.is_built_in(), "standard output takes only wav or flac; name a file");
        Self::own(file, can_rewind, target, input, &Tags::default())
    }

    fn own(
        file: File,
        can_rewind: bool,
        target: Target,
        input: &Reader,
        tags: &Tags,
    ) -> Result<Self> {
        let (kind, own) = (target.kind, input.format());
        let format = Format { encoding: target.encoding.unwrap_or(own.encoding), ..own };
        // Strict readers of a saved pipe need a length, so the input's own claim is passed on.
        let claimed = input.claimed_frames().filter(|_| kind == Kind::Wav);
        let writer = FileWriter::new(file, kind, format, tags, input.frames().or(claimed))?;
        // A pipe's reader should not wait for a queue.
        let way = if kind == Kind::Flac && can_rewind {
            Way::Behind(WriteBehind::start(writer)?)
        } else {
            Way::Own { writer, can_rewind }
        };
        let is_narrowed = kind == Kind::Flac && format.encoding.width() > 3;
        let note = is_narrowed
            .then(|| Remark::Note("FLAC is written with 24 bits; a .wav keeps them all".into()));
        let holds_any = kind != Kind::Flac && format.encoding.is_float();
        Ok(Self {
            way,
            remarks: note.into_iter().collect(),
            gathered: None,
            clipped: (!holds_any).then_some(0),
            claimed,
            track: 1,
        })
    }

    /// Which of the output's sound tracks it writes, from 1.
    pub fn track(&self) -> usize {
        self.track
    }

    /// Whether samples over full scale would clip.
    pub fn clips(&self) -> bool {
        self.clipped.is_some()
    }

    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        if let Some(clipped) = &mut self.clipped {
            *clipped +=
                u64::from(samples.iter().map(|x| u32::from(x.abs() > FULL_SCALE)).sum::<u32>());
        }
        let Some(gathered) = &mut self.gathered else { return self.way.write(samples) };
        gathered.extend(samples);
        if gathered.len() >= GATHERED {
            self.way.write(gathered)?;
            gathered.clear();
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Remark>> {
        self.way.write(&self.gathered.unwrap_or_default())?;
        self.remarks.extend(self.clipped.filter(|count| *count > 0).map(|count| {
            Remark::Warning(format!("{count} samples are over full scale, and clip; lower them with --gain or --loudness"))
        }));
        let (mut writer, can_rewind) = match self.way {
            Way::Own { writer, can_rewind } => (writer, can_rewind),
            Way::Behind(writer) => (writer.finish()?, true),
            Way::Ffmpeg(encoder) => return encoder.finish().map(|()| self.remarks),
        };
        writer.end()?;
        if can_rewind {
            writer.close()?;
        } else if self.claimed.is_some_and(|claimed| writer.frames() > claimed) {
            self.remarks.push(Remark::Warning(
                "it is longer than its header said, and so is the output: some readers will stop early; write to a file, or use --format flac".into(),
            ));
        }
        Ok(self.remarks)
    }
}

impl Way {
    fn write(&mut self, samples: &[f32]) -> Result<()> {
        match self {
            Self::Own { writer, .. } => Ok(writer.write(samples)?),
            Self::Behind(writer) => Ok(writer.write(samples)?),
            Self::Ffmpeg(encoder) => encoder.write(samples),
        }
    }
}

/// What a WAV or FLAC file is not given of its input. Only ffprobe knows of all of it.
fn left_behind(input: &Reader, kind: Kind) -> Vec<Remark> {
    let (tags, contents) = (&input.about().tags, input.contents().unwrap_or_default());
    let keeps_cover = kind == Kind::Flac && tags.cover.is_some();
    let keeps_chapters = kind == Kind::Flac && tags.has_chapters();
    let lost = [
        ("cover", (tags.cover.is_some() || contents.cover().is_some()) && !keeps_cover),
        ("chapters", (tags.has_chapters() || contents.has_chapters()) && !keeps_chapters),
    ];
    let note = |(what, _)| {
        Remark::Note(format!(
            "the .{} file is without its {what}; .mp3 and .m4a keep that",
            kind.extension()
        ))
    };
    lost.into_iter().filter(|(_, is_lost)| *is_lost).map(note).collect()
}
