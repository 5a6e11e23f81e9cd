//! One file or pipe from its input to its outputs, in constant memory.

mod plan;
mod publish;
mod run;

use anyhow::Result;

use super::cleaner::{Cleaner, Extras};
use super::jobs::Job;
use super::report::Outcome;

/// `progress` is told the share done.
pub fn clean(
    cleaner: &Cleaner,
    job: &Job,
    extras: Extras,
    progress: &mut dyn FnMut(f64),
) -> Result<Outcome> {
    let (mut plan, pass) = plan::plan(cleaner, job, extras)?;
    run::run(&mut plan, pass, progress)?;
    publish::publish(plan, cleaner)
}
