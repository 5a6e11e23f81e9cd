//! Finishes every output, and only then gives each its name.

use anyhow::{Context, Error, Result, anyhow};
use tdc_media::destination::Draft;
use tdc_media::{Reader, Remark};

use super::plan::Plan;
use crate::commands::clean::cleaner::{Cleaner, unwritable};
use crate::commands::clean::jobs::Job;
use crate::commands::clean::outcome::Outcome;
use crate::commands::clean::{loudness, plot};

const INTERRUPTED: &str = "it was interrupted; all that had come was cleaned and kept";

pub fn publish(plan: Plan, draft: &mut Option<Draft>, cleaner: &Cleaner) -> Result<Outcome> {
    let (outcome, others) = finish(plan, draft, cleaner)?;
    draft.take().into_iter().chain(others).try_for_each(Draft::publish)?;
    Ok(outcome)
}

/// Keeps whatever sound a draft holds after this `failure`, and adds that to the message.
pub fn salvage(draft: Option<Draft>, job: &Job, failure: Error) -> Error {
    let Some(draft) = draft else { return failure };
    let seconds = || {
        let mut reader = Reader::open(&draft.readable_path(), None).ok()?;
        let (format, mut samples, mut frames) = (reader.format(), Vec::new(), 0);
        while reader.read(&mut samples).unwrap_or(false) {
            frames += samples.len() / format.channels;
        }
        (frames > 0).then(|| frames as f64 / f64::from(format.rate))
    };
    match seconds().filter(|_| draft.publish().is_ok()) {
        Some(seconds) => {
            anyhow!("{failure:#}; the first {seconds:.1} s are kept in {}", job.output.display())
        }
        None => failure,
    }
}

/// Also returns the drafts of the other outputs.
pub fn finish(
    plan: Plan,
    draft: &mut Option<Draft>,
    cleaner: &Cleaner,
) -> Result<(Outcome, Vec<Draft>)> {
    let Plan { job, reader, writer, mut report, mut outcome, .. } = plan;
    let measured = |(lufs, remarks)| (Some(lufs), remarks);
    let written = match (plan.spool, cleaner.loudness) {
        (Some(spool), Some(lufs)) => {
            let open = || cleaner.output(job, &reader);
            loudness::normalise(spool, lufs, job.kind, (writer, draft), open).map(measured)
        }
        (Some(spool), None) => spool.fit(writer).map(measured),
        (None, _) => writer.finish().map(|remarks| (None, remarks)),
    };
    let (lufs, remarks) = written.map_err(unwritable(&job.output))?;
    report.loudness = lufs;
    let mut drafts = Vec::new();
    if let Some(((writer, draft), path)) = plan.removed {
        for remark in writer.finish().map_err(unwritable(path))? {
            if let Remark::Warning(warning) = remark {
                outcome.warn(format!("in {}, {warning}", path.display()));
            }
        }
        drafts.extend(draft);
    }
    if let Some((picture, spectrograms)) = plan.picture {
        plot::spectrograms(&spectrograms, picture.file())
            .context("cannot draw the spectrograms")?;
        drafts.push(picture);
    }
    // A pipe that Ctrl-C has ended always looks cut short.
    let ending = tdc_media::was_interrupted().then(|| INTERRUPTED.into());
    let of_reference = plan.reference.and_then(|it| it.warning(plan.has_echo));
    [ending.or(reader.warning()), of_reference]
        .into_iter()
        .flatten()
        .for_each(|it| outcome.warn(it));
    remarks.into_iter().for_each(|remark| outcome.remark(remark));
    if let seconds @ 0.05.. = report.other_voice_seconds() {
        outcome.note(format!(
            "a voice that is not the nearest was removed for {seconds:.1} s; --voices all keeps it"
        ));
    }
    outcome.figures = report.figures();
    Ok((outcome, drafts))
}
