//! One file or pipe from its input to its outputs, in constant memory.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use tdc_live::recording::{Pass, Piece, Survey};
use tdc_live::{Chain, Estimator, Layout, Level, Quality};
use tdc_media::destination::{Destinations, Draft, require_extension};
use tdc_media::{Format, Kind, Reader, Remark, Target, Writer};

use super::jobs::Job;
use super::measures::peak;
use super::reference::Reference;
use super::report::{Outcome, Report, clock};
use super::spectrogram::Spectrogram;
use super::spool::Spool;
use super::{loudness, plot};
use crate::commands::recipe::{Recipe, beyond_limits};

const NO_VOICE: &str = "no voice was found, so only steady noise was removed; --estimator learned removes all that is no voice";

const INTERRUPTED: &str = "it was interrupted; all that had come was cleaned and kept";

pub struct Cleaner {
    pub recipe: Recipe,
    pub destinations: Destinations,
    pub track: Option<usize>,
    pub raw: Option<Format>,
    /// `None` keeps each input's.
    pub rate: Option<u32>,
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

/// What looking through a file has come to.
struct Prepared {
    /// Ready for the first sample.
    chain: Chain,
    spared: Vec<Range<f64>>,
    may_pass_full_scale: bool,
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
        let Prepared { chain, spared, may_pass_full_scale } = self
            .prepare(job, &reader, reference.as_mut(), layout, &mut outcome)
            .with_context(unreadable)?;
        let waits = self.loudness.is_some() || (may_pass_full_scale && output.0.clips());
        let mut spool = waits.then(|| Spool::new(format, &job.output)).transpose()?;

        let mut report = Report::new(format, self.reports && job.output != *"-");
        let mut spectrograms = picture.as_ref().map(|_| [(); 2].map(|()| Spectrogram::new(format)));
        let mut pass = Pass::new(chain, spared);
        // Between two pipes, nobody wants to wait for an AGC that looks ahead.
        if reader.is_file() || job.output != *"-" {
            pass = pass.with_level(self.recipe.config.level);
        }
        let (mut taken, mut has_echo) = (Vec::new(), false);
        let mut deliver = |piece: Piece| {
            let Piece { before, after, voice_probability, is_spared, .. } = piece;
            has_echo |= piece.echo_removed_db.is_some();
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

        let (remarks, draft) = match (spool, self.loudness) {
            (Some(spool), Some(lufs)) => {
                let mut first = Some(output);
                let open =
                    || first.take().map_or_else(|| self.writer(&job.output, target, &reader), Ok);
                let done = loudness::normalise(spool, lufs, job.kind, open)
                    .map_err(unwritable(&job.output))?;
                report.loudness = Some(done.lufs);
                (done.remarks, done.draft)
            }
            (Some(spool), None) => {
                let (lufs, remarks) = spool.fit(output.0).map_err(unwritable(&job.output))?;
                report.loudness = Some(lufs);
                (remarks, output.1)
            }
            (None, _) => (output.0.finish().map_err(unwritable(&job.output))?, output.1),
        };
        let mut drafts: Vec<Draft> = draft.into_iter().collect();
        if let Some(((writer, draft), path)) = removed.zip(extras.removed) {
            for remark in writer.finish().map_err(unwritable(path))? {
                if let Remark::Warning(warning) = remark {
                    outcome.warn(format!("in {}, {warning}", path.display()));
                }
            }
            drafts.extend(draft);
        }
        if let Some((picture, spectrograms)) = picture.zip(spectrograms) {
            plot::spectrograms(&spectrograms, picture.file())
                .context("cannot draw the spectrograms")?;
            drafts.push(picture);
        }
        drafts.into_iter().try_for_each(Draft::publish)?;
        // A pipe that Ctrl-C has ended always looks cut short.
        let ending = tdc_media::was_interrupted().then(|| INTERRUPTED.into());
        let of_reference = reference.and_then(|it| it.warning(has_echo));
        [ending.or(reader.warning()), of_reference]
            .into_iter()
            .flatten()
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

    pub fn open(&self, job: &Job) -> Result<Reader> {
        let reader = match self.raw {
            Some(format) => {
                Chain::new(&self.recipe.config.settings, Layout::new(format.rate, format.channels))
                    .map_err(beyond_limits)?;
                Reader::raw(&job.input, format)
            }
            None if job.kind.is_video() => Reader::in_step(&job.input, self.track),
            None => Reader::open(&job.input, self.track),
        }?;
        match self.rate {
            Some(rate) => reader.at_rate(rate),
            None => Ok(reader),
        }
    }

    /// A file is looked through first, which a pipe does not allow.
    fn prepare(
        &self,
        job: &Job,
        reader: &Reader,
        mut reference: Option<&mut Reference>,
        layout: Layout,
        outcome: &mut Outcome,
    ) -> Result<Prepared> {
        let config = &self.recipe.config;
        let is_stream = !reader.is_file() || job.output == *"-";
        let mut settings =
            config.settings_at(if is_stream { Quality::Fast } else { Quality::Best });
        if !reader.is_file() {
            return Ok(Prepared {
                chain: self.recipe.chain(&settings, layout)?,
                spared: self.keep.clone(),
                may_pass_full_scale: reader.format().encoding.is_float() && job.output != *"-",
            });
        }
        if !config.is_learned() {
            settings = settings.with_estimator(Estimator::Tracker);
        }
        if let Some(reference) = &mut reference {
            reference.align(self.open(job)?)?;
            reference.note().into_iter().for_each(|note| outcome.note(note));
        }
        let mut played = reference.as_ref().map(|it| it.again()).transpose()?.flatten();
        let (mut survey, mut again) = (Survey::new(&settings, layout)?, self.open(job)?);
        let (mut samples, mut frames, mut highest) = (Vec::new(), 0, 0.0_f32);
        while again.read(&mut samples)? {
            let count = samples.len() / reader.format().channels;
            survey.add(&samples)?;
            if let Some(played) = &mut played {
                survey.add_reference(played.next(count)?);
            }
            (frames, highest) = (frames + count as u64, highest.max(peak(&samples)));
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
        chain.set_level(Level::default());
        plan.warm_up(&mut chain);
        let spared = [self.keep.clone(), plan.music].concat();
        Ok(Prepared { chain, spared, may_pass_full_scale: highest > 1.0 })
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
