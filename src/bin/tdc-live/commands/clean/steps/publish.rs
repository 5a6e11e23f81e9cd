//! Finishes every output, and only then gives each its name.

use anyhow::{Context, Result};
use tdc_media::Remark;
use tdc_media::destination::Draft;

use super::plan::Plan;
use crate::commands::clean::cleaner::{Cleaner, unwritable};
use crate::commands::clean::report::Outcome;
use crate::commands::clean::{loudness, plot};

const INTERRUPTED: &str = "it was interrupted; all that had come was cleaned and kept";

pub fn publish(plan: Plan, cleaner: &Cleaner) -> Result<Outcome> {
    let Plan { job, reader, output, mut report, mut outcome, .. } = plan;
    let (remarks, draft) = match (plan.spool, cleaner.loudness) {
        (Some(spool), Some(lufs)) => {
            let mut first = Some(output);
            let open = || first.take().map_or_else(|| cleaner.output(job, &reader), Ok);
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
    drafts.into_iter().try_for_each(Draft::publish)?;
    // A pipe that Ctrl-C has ended always looks cut short.
    let ending = tdc_media::was_interrupted().then(|| INTERRUPTED.into());
    let of_reference = plan.reference.and_then(|it| it.warning(plan.has_echo));
    [ending.or(reader.warning()), of_reference]
        .into_iter()
        .flatten()
        .for_each(|it| outcome.warn(it));
    remarks.into_iter().for_each(|remark| outcome.remark(remark));
    Ok(outcome.with(report))
}
