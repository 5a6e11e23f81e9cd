//! One file or pipe from its input to its outputs, in constant memory.

mod plan;
mod publish;
mod run;

use anyhow::Result;

use super::cleaner::{Cleaner, Extras};
use super::jobs::Job;
use super::outcome::Outcome;

/// `progress` is told the share done.
pub fn clean(
    cleaner: &Cleaner,
    job: &Job,
    extras: Extras,
    progress: &mut dyn FnMut(f64),
) -> Result<Outcome> {
    let (mut plan, pass, mut draft) = plan::plan(cleaner, job, extras)?;
    // What came through a pipe cannot be had again, so a full disk keeps what it can.
    let is_take = !plan.reader.is_file();
    let failure = match run::run(&mut plan, pass, progress) {
        Err(error) if is_take && draft.is_some() && !error.is::<run::Unreadable>() => error,
        ran => {
            ran?;
            return match publish::publish(plan, &mut draft, cleaner) {
                Err(error) if is_take => Err(publish::salvage(draft, job, error)),
                published => published,
            };
        }
    };
    // This writes out a spool, and closes the file, as far as either can still be done.
    let _ = publish::finish(plan, &mut draft, cleaner);
    Err(publish::salvage(draft, job, failure))
}
