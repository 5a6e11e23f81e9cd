//! `tdc-live clean --out-dir`: many files, on every core.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};

use super::cleaner::{Cleaner, Extras};
use super::jobs::{Job, Jobs};
use super::outcome::Outcome;
use super::progress::Progress;
use super::{naming, steps};
use tdc_media::{NoSound, Writer};

pub fn run(
    cleaner: &Cleaner,
    jobs: Jobs,
    folder: &Path,
    skip_existing: bool,
    progress: &dyn Fn(usize) -> Progress,
) -> Result<()> {
    let Jobs { all: mut jobs, passed_over, mut errors } = jobs;
    let skipped =
        if skip_existing { naming::skip_done(&mut jobs, cleaner, &mut errors) } else { 0 };
    naming::number(&mut jobs);
    for (input, error) in &errors {
        say!("error: {input} was not cleaned: {error:#}");
        cleaner.style.tell_failed(input, error);
    }
    jobs.iter().try_for_each(|job| Writer::check(job.kind))?;
    create(folder)?;
    // The longest go first, so that no core is left alone with one at the end.
    jobs.sort_by_cached_key(|job| Reverse(fs::metadata(&job.input).map_or(0, |about| about.len())));

    let all = progress(jobs.len());
    let bar = &all.bar;
    let [next, cleaned, silent] = [0; 3].map(AtomicUsize::new);
    let work = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Relaxed)) {
            let mut progress = all.reporter();
            match clean(cleaner, job, &mut progress) {
                Ok(outcome) => {
                    bar.suspend(|| outcome.tell(job, cleaner.style));
                    bar.set_message(format!(
                        "{} of {} files",
                        cleaned.fetch_add(1, Relaxed) + 1,
                        jobs.len()
                    ));
                }
                Err(error) if error.is::<NoSound>() && !job.was_named => {
                    _ = silent.fetch_add(1, Relaxed)
                }
                Err(error) => bar.suspend(|| {
                    say!("error: {} was not cleaned: {error:#}", job.name());
                    cleaner.style.tell_failed(&job.name(), &error);
                }),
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
        "{} of {} files failed, for the reasons above; the other {} are in {folder}{}",
        all - cleaned,
        all + skipped,
        cleaned + skipped,
        if skipped > 0 { format!(", {skipped} of them skipped as done") } else { String::new() }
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
