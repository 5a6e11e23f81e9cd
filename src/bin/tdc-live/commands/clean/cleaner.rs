//! One file or pipe through the denoiser, in constant memory.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use tdc_live::Denoiser;

use super::jobs::Job;
use super::{plot, preview};
use crate::commands::room::Room;
use tdc_media::destination::{Destinations, Draft, require_extension};
use super::spectrogram::Spectrogram;
use tdc_media::{Reader, Writer};

const NO_VOICE: &str = "no voice was found, so only steady noise was removed; --estimator learned removes all that is no voice";

pub struct Cleaner {
    pub room: Room,
    pub destinations: Destinations,
    pub track: Option<usize>,
}

impl Cleaner {
    /// Returns notes and warnings for the user. `progress` is told the share done.
    pub fn clean(
        &self,
        job: &Job,
        picture: Option<&Path>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Vec<String>> {
        let Job { input, output, kind, .. } = job;
        Writer::check(*kind)?;
        picture.map(|path| require_extension(path, "png")).transpose()?;
        let file = Some(&**output).filter(|path| *path != "-");
        file.into_iter().chain(picture).try_for_each(|path| self.destinations.check(path))?;

        let name = if input == "-" { "standard input".into() } else { input.display().to_string() };
        let unreadable = || format!("cannot read {name}");
        let open = || {
            if kind.is_video() {
                Reader::in_step(input, self.track)
            } else {
                Reader::open(input, self.track)
            }
        };
        let mut reader = open().with_context(unreadable)?;
        let (format, mut notes) = (reader.format(), Vec::new());
        let mut denoiser = self
            .room
            .denoiser(format.rate, format.channels)
            .with_context(|| format!("cannot clean {name}"))?;
        if let (1, count @ 2..) = reader.track()
            && self.track.is_none()
        {
            notes.push(format!("sound track 1 of {count} was cleaned; --track chooses another"));
        }

        let unwritable = |error: Error| {
            let guess = if error.is::<io::Error>() { " (is the disk full?)" } else { "" };
            error.context(format!("cannot write {}{guess}", output.display()))
        };
        let [draft, picture] =
            [file, picture].map(|path| path.map(|path| self.destinations.draft(path)).transpose());
        let (draft, picture) = (draft?, picture?);
        let writer = self.writer(draft.as_ref(), job, &reader).map_err(unwritable)?;
        if reader.path().is_some() {
            let again = open().with_context(unreadable)?;
            let gave_way = preview::prepare(&mut denoiser, again, self.room.leaves_choice());
            notes.extend(gave_way.with_context(unreadable)?.then(|| NO_VOICE.into()));
        }
        let mut pass = Pass {
            late: denoiser.latency() * format.channels,
            denoiser,
            writer,
            spectrograms: picture.as_ref().map(|_| [(); 2].map(|()| Spectrogram::new(format))),
        };

        let mut samples = Vec::new();
        while reader.read(&mut samples).with_context(unreadable)? {
            if let Some([before, _]) = &mut pass.spectrograms {
                before.add(&samples);
            }
            pass.feed(&mut samples).map_err(unwritable)?;
            progress(reader.progress());
        }
        pass.feed(&mut vec![0.0; pass.denoiser.latency() * format.channels]).map_err(unwritable)?;
        notes.extend(pass.writer.finish().map_err(unwritable)?);
        if let Some((picture, spectrograms)) = picture.as_ref().zip(pass.spectrograms) {
            plot::spectrograms(&spectrograms, picture.file())
                .context("cannot draw the spectrograms")?;
        }
        draft.into_iter().chain(picture).try_for_each(|draft| draft.publish())?;
        let warning = reader.warning().map(|warning| format!("warning: {name}: {warning}"));
        Ok(warning
            .into_iter()
            .chain(notes.iter().map(|note| format!("note: {name}: {note}")))
            .collect())
    }

    fn writer(&self, draft: Option<&Draft>, job: &Job, reader: &Reader) -> Result<Writer> {
        if let Some(draft) = draft {
            return Writer::to_draft(draft, job.kind, reader);
        }
        let (file, can_rewind) = self.destinations.standard_output()?;
        ensure!(
            !file.is_terminal(),
            "audio does not belong on a terminal; pipe it to a player, or name a file"
        );
        Writer::to_stream(file, can_rewind, job.kind, reader)
    }
}

/// The denoiser with its delay taken out.
struct Pass {
    denoiser: Denoiser,
    /// Samples still to come out before the first real one.
    late: usize,
    writer: Writer,
    spectrograms: Option<[Spectrogram; 2]>,
}

impl Pass {
    fn feed(&mut self, samples: &mut [f32]) -> Result<()> {
        self.denoiser.process(samples);
        let early = self.late.min(samples.len());
        self.late -= early;
        if let Some([_, after]) = &mut self.spectrograms {
            after.add(&samples[early..]);
        }
        self.writer.write(&samples[early..])
    }
}
