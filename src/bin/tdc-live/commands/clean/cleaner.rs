//! One file or pipe from its input to its outputs, in constant memory.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use tdc_live::recording::{Pass, Piece, Survey};
use tdc_live::{Chain, Estimator, Layout, Quality};
use tdc_media::destination::{Destinations, Draft, require_extension};
use tdc_media::{Format, Kind, Reader, Target, Writer};

use super::jobs::Job;
use super::loudness::Spool;
use super::plot;
use super::reference::Reference;
use super::report::{Outcome, Report, clock};
use super::spectrogram::Spectrogram;
use crate::commands::recipe::{Recipe, beyond_limits};

const NO_VOICE: &str = "no voice was found, so only steady noise was removed; --estimator learned removes all that is no voice";

pub struct Cleaner {
    pub recipe: Recipe,
    pub destinations: Destinations,
    pub track: Option<usize>,
    pub raw: Option<Format>,
    /// `None` leaves it to the survey.
    pub is_separate: Option<bool>,
    /// In seconds.
    pub keep: Vec<Range<f64>>,
    pub loudness: Option<f64>,
    pub bitrate: Option<u32>,
    pub reports: bool,
}

/// The files that only a single input can have beside it.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub plot: Option<&'a Path>,
    pub removed: Option<&'a Path>,
    pub echo_from: Option<&'a Path>,
}

/// A writer, and the draft that it writes unless that is standard output.
type Opened = (Writer, Option<Draft>);

impl Cleaner {
    /// `progress` is told the share done.
    pub fn clean(
        &self,
        job: &Job,
        extras: Extras,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Outcome> {
        let removed_kind = self.check(job, extras)?;
        let name = if job.input == *"-" {
            "standard input".into()
        } else {
            job.input.display().to_string()
        };
        let unreadable = || format!("cannot read {name}");
        let mut reader = self.open(job).with_context(unreadable)?;
        let (format, mut outcome) = (reader.format(), Outcome::new(&name));
        if let (1, count @ 2..) = reader.track()
            && self.track.is_none()
        {
            outcome.note(format!("sound track 1 of {count} was cleaned; --track chooses another"));
        }
        let mut reference =
            extras.echo_from.map(|path| Reference::open(path, format.rate)).transpose()?;
        let layout = Layout::new(format.rate, format.channels)
            .with_surround(format.channels > 2 && format.speakers != 0)
            .with_reference(reference.as_ref().map_or(0, Reference::channels));
        let layout = self.is_separate.map_or(layout, |it| layout.with_separate_channels(it));
        let target = Target { kind: job.kind, bitrate: self.bitrate };
        // Whatever is wrong with the input's shape or with an output shows before the long work.
        self.recipe
            .chain(&self.recipe.config.settings, layout)
            .with_context(|| format!("cannot clean {name}"))?;
        let mut output = self.writer(&job.output, target, &reader)?;
        let removed = extras.removed.zip(removed_kind);
        let mut removed = removed
            .map(|(path, kind)| self.writer(path, Target { kind, bitrate: None }, &reader))
            .transpose()?;
        let picture = extras.plot.map(|path| self.destinations.draft(path)).transpose()?;
        let mut spool = self.loudness.map(|_| Spool::new(format, &job.output)).transpose()?;
        let (chain, spared) = self
            .prepare(job, &reader, reference.as_ref(), layout, &mut outcome)
            .with_context(unreadable)?;

        let mut report = Report::new(format, self.reports && job.output != *"-");
        let mut spectrograms = picture.as_ref().map(|_| [(); 2].map(|()| Spectrogram::new(format)));
        let (mut pass, mut taken) = (Pass::new(chain, spared), Vec::new());
        let mut deliver = |Piece { before, after, voice_probability, is_spared, .. }: Piece| {
            report.add(before, after, !is_spared && voice_probability < 0.5);
            spectrograms
                .iter_mut()
                .flatten()
                .zip([before, after])
                .for_each(|(it, sound)| it.add(sound));
            if let Some(((writer, _), path)) = removed.as_mut().zip(extras.removed) {
                taken.clear();
                taken.extend(
                    before.iter().zip(after).map(|(x, y)| if x.is_finite() { x - y } else { 0.0 }),
                );
                writer.write(&taken).map_err(unwritable(path))?;
            }
            match &mut spool {
                Some(spool) => spool.add(after),
                None => output.0.write(after),
            }
            .map_err(unwritable(&job.output))
        };
        let mut samples = Vec::new();
        while reader.read(&mut samples).with_context(unreadable)? {
            let played = reference.as_mut().map(|it| it.next(samples.len() / format.channels));
            pass.feed(&samples, played.transpose()?, &mut deliver)?;
            progress(reader.progress());
        }
        pass.flush(&mut deliver)?;

        let (remarks, draft) = match spool.zip(self.loudness) {
            Some((spool, lufs)) => {
                let mut first = Some(output);
                let open =
                    || first.take().map_or_else(|| self.writer(&job.output, target, &reader), Ok);
                let done =
                    spool.normalise(lufs, job.kind, open).map_err(unwritable(&job.output))?;
                report.loudness = Some(done.lufs);
                (done.remarks, done.draft)
            }
            None => (output.0.finish().map_err(unwritable(&job.output))?, output.1),
        };
        let mut drafts: Vec<Draft> = draft.into_iter().collect();
        if let Some(((writer, draft), path)) = removed.zip(extras.removed) {
            writer.finish().map_err(unwritable(path))?;
            drafts.extend(draft);
        }
        if let Some((picture, spectrograms)) = picture.zip(spectrograms) {
            plot::spectrograms(&spectrograms, picture.file())
                .context("cannot draw the spectrograms")?;
            drafts.push(picture);
        }
        drafts.into_iter().try_for_each(Draft::publish)?;
        reader
            .warning()
            .into_iter()
            .chain(reference.and_then(|it| it.warning()))
            .for_each(|it| outcome.warn(it));
        remarks.into_iter().for_each(|remark| outcome.remark(remark));
        Ok(outcome.with(report))
    }

    /// Returns the kind of the file for what is removed.
    fn check(&self, job: &Job, extras: Extras) -> Result<Option<Kind>> {
        Writer::check(job.kind)?;
        ensure!(
            self.bitrate.is_none() || !job.kind.is_built_in(),
            "--bitrate is for lossy outputs, and {} is not one; leave it out, or write .mp3, .m4a or .opus",
            job.output.display()
        );
        extras.plot.map(|path| require_extension(path, "png")).transpose()?;
        ensure!(
            extras.removed != Some(&job.output),
            "--removed names the output; choose two names"
        );
        ensure!(
            job.input != *"-" || extras.echo_from != Some(&job.input),
            "only one input can be standard input"
        );
        let file = Some(&*job.output).filter(|path| *path != "-");
        [file, extras.plot, extras.removed]
            .into_iter()
            .flatten()
            .try_for_each(|path| self.destinations.check(path))?;
        let kind = extras.removed.map(Kind::of).transpose()?;
        kind.map(Writer::check).transpose()?;
        Ok(kind)
    }

    fn open(&self, job: &Job) -> Result<Reader> {
        match self.raw {
            Some(format) => {
                Chain::new(&self.recipe.config.settings, Layout::new(format.rate, format.channels))
                    .map_err(beyond_limits)?;
                Reader::raw(&job.input, format)
            }
            None if job.kind.is_video() => Reader::in_step(&job.input, self.track),
            None => Reader::open(&job.input, self.track),
        }
    }

    /// The chain, ready for the first sample, and the stretches that it is to spare.
    ///
    /// A file is looked through first, which a pipe does not allow.
    fn prepare(
        &self,
        job: &Job,
        reader: &Reader,
        reference: Option<&Reference>,
        layout: Layout,
        outcome: &mut Outcome,
    ) -> Result<(Chain, Vec<Range<f64>>)> {
        let config = &self.recipe.config;
        let is_stream = !reader.is_file() || job.output == *"-";
        let mut settings =
            config.settings_at(if is_stream { Quality::Fast } else { Quality::Best });
        if !reader.is_file() {
            return Ok((self.recipe.chain(&settings, layout)?, self.keep.clone()));
        }
        if !config.is_learned() {
            settings = settings.with_estimator(Estimator::Tracker);
        }
        let (mut survey, mut again) = (Survey::new(&settings, layout)?, self.open(job)?);
        let (mut samples, mut frames) = (Vec::new(), 0);
        while again.read(&mut samples)? && survey.add(&samples)? {
            frames += (samples.len() / reader.format().channels) as u64;
        }
        let mut plan = survey.finish();
        // Of a mere moment there is nothing worth saying.
        if plan.lacks_voice && frames > u64::from(reader.format().rate) / 4 {
            outcome.note(NO_VOICE.into());
        }
        if !plan.music.is_empty() {
            let times: Vec<String> = plan
                .music
                .iter()
                .map(|it| format!("{}-{}", clock(it.start), clock(it.end)))
                .collect();
            outcome.note(format!(
                "music was left as it is at {}; --estimator learned cleans it too",
                times.join(", ")
            ));
        }
        if plan.has_separate_sources {
            outcome.note("its channels hold different sources, and were cleaned separately; --channels linked keeps one filter".into());
        }
        let mut chain = self.recipe.chain(&plan.settings, plan.layout)?;
        reference.map(|it| it.teach(&mut chain, self.open(job)?)).transpose()?;
        plan.warm_up(&mut chain);
        Ok((chain, [self.keep.clone(), plan.music].concat()))
    }

    fn writer(&self, path: &Path, target: Target, reader: &Reader) -> Result<Opened> {
        if path != "-" {
            let draft = self.destinations.draft(path)?;
            return Ok((
                Writer::to_draft(&draft, target, reader).map_err(unwritable(path))?,
                Some(draft),
            ));
        }
        let (file, can_rewind) = self.destinations.standard_output()?;
        ensure!(
            !file.is_terminal(),
            "audio does not belong on a terminal; pipe it to a player, or name a file"
        );
        Ok((
            Writer::to_stream(file, can_rewind, target.kind, reader).map_err(unwritable(path))?,
            None,
        ))
    }
}

fn unwritable(path: &Path) -> impl Fn(Error) -> Error {
    move |error| {
        let guess = if error.is::<io::Error>() { " (is the disk full?)" } else { "" };
        error.context(format!("cannot write {}{guess}", path.display()))
    }
}
