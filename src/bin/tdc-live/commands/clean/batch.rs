//! `tdc-live clean --out-dir`: many files, on every core.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};

use super::cleaner::{Cleaner, Extras};
use super::jobs::{Job, Jobs};
use super::progress::{progress_bar, reporter};
use super::report::Outcome;
use super::{naming, steps};
use tdc_media::{NoSound, Writer};

pub fn run(
    cleaner: &Cleaner,
    jobs: Jobs,
    folder: &Path,
    skip_existing: bool,
    quiet: bool,
) -> Result<()> {
    let Jobs { all: mut jobs, passed_over, mut errors } = jobs;
    let skipped =
        if skip_existing { naming::skip_done(&mut jobs, cleaner, &mut errors) } else { 0 };
    naming::number(&mut jobs);
    errors.iter().for_each(|error| say!("error: {error}"));
    jobs.iter().try_for_each(|job| Writer::check(job.kind))?;
    create(folder)?;
    // The longest go first, so that no core is left alone with one at the end.
    jobs.sort_by_cached_key(|job| Reverse(fs::metadata(&job.input).map_or(0, |about| about.len())));

    let bar = progress_bar(jobs.len(), quiet);
    let [next, cleaned, silent] = [0; 3].map(AtomicUsize::new);
    let work = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Relaxed)) {
            let mut progress = reporter(&bar);
            match clean(cleaner, job, &mut progress) {
                Ok(outcome) => {
                    bar.suspend(|| outcome.print());
                    bar.set_message(format!(
                        "{} of {} files",
                        cleaned.fetch_add(1, Relaxed) + 1,
                        jobs.len()
                    ));
                }
                Err(error) if error.is::<NoSound>() && !job.was_named => {
                    _ = silent.fetch_add(1, Relaxed)
                }
                Err(error) => bar
                    .suspend(|| say!("error: {} was not cleaned: {error:#}", job.input.display())),
            }
            progress(1.0);
        }
    };
    thread::scope(|scope| {
        for _ in 1..thread::available_parallelism().map_or(1, usize::from).min(jobs.len()) {
            // With fewer threads it only takes longer.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    bar.finish_and_clear();

    let (cleaned, silent) = (cleaned.into_inner(), silent.into_inner());
    let (all, folder) = (jobs.len() + errors.len() - silent, folder.display());
    ensure!(
        cleaned == all,
        "{} of {all} files failed, for the reasons above; the other {cleaned} are in {folder}",
        all - cleaned
    );
    let mut summary = format!("cleaned {cleaned} of {all} files into {folder}");
    for (count, what) in
        [(skipped, "skipped as done"), (passed_over + silent, "passed over as not sound")]
    {
        summary.extend((count > 0).then(|| format!("; {count} {what}")));
    }
    say!("{summary}");
    Ok(())
}

fn clean(cleaner: &Cleaner, job: &Job, progress: &mut dyn FnMut(f64)) -> Result<Outcome> {
    job.output.parent().map(create).transpose()?;
    steps::clean(cleaner, job, Extras::default(), progress)
}

fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", folder.display()))
}
