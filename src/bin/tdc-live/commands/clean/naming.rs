//! Gives each input an output of its own, and finds those that an earlier run has written.
//!
//! Of several outputs alike, later ones are numbered: `take-2.wav`. A number tells nothing of its
//! input, since inputs may have come or gone. So a run that is taken up again refuses such inputs.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use tdc_media::Reader;

use super::cleaner::Cleaner;
use super::jobs::{Job, named};

/// A lossy encoder may add this many seconds.
const SLACK: f64 = 0.2;

/// Many file systems do not tell upper case from lower.
fn key(path: &Path) -> String {
    path.to_string_lossy().to_lowercase()
}

pub fn number(jobs: &mut [Job]) {
    let own: HashSet<String> = jobs.iter().map(|job| key(&job.output)).collect();
    let mut taken = HashSet::new();
    for job in jobs {
        if !taken.insert(key(&job.output)) {
            let mut names = (2..).map(|number| named(&job.output, &format!("-{number}"), job.kind));
            let free = names.find(|name| !own.contains(&key(name)) && taken.insert(key(name)));
            job.output = free.unwrap_or_default();
            let (input, output) = (job.input.display(), job.output.display());
            say!("note: another input has the same name, so {input} goes to {output}");
        }
    }
}

/// Takes out the jobs that are done, and counts them. Those that cannot be told go to `errors`.
pub fn skip_done(
    jobs: &mut Vec<Job>,
    cleaner: &Cleaner,
    errors: &mut Vec<(String, Error)>,
) -> usize {
    let mut inputs = BTreeMap::<String, Vec<String>>::new();
    jobs.iter().for_each(|job| inputs.entry(key(&job.output)).or_default().push(job.name()));
    inputs.retain(|_, namesakes| namesakes.len() > 1);
    let is_done = |job: &Job| {
        let namesakes = [job.output.clone(), unnumbered(job)].map(|it| inputs.get(&key(&it)));
        if let Some(namesakes) = namesakes.into_iter().flatten().next() {
            let (output, namesakes) = (job.output.display(), namesakes.join(" or from "));
            anyhow::bail!("{output} may come from {namesakes}; give each input a name of its own");
        }
        is_done(job, cleaner)
    };
    let mut done = 0;
    jobs.retain(|job| match is_done(job) {
        Ok(is_done) => {
            if is_done {
                done += 1;
                cleaner.style.tell_skipped(job);
            }
            !is_done
        }
        Err(error) => {
            errors.push((job.name(), error));
            false
        }
    });
    done
}

/// `take.wav` for `take-2.wav`.
fn unnumbered(job: &Job) -> std::path::PathBuf {
    let stem = job.output.file_stem().unwrap_or_default().to_string_lossy();
    let numbered = stem.rsplit_once('-').filter(|it| it.1.parse::<u32>().is_ok());
    let first = numbered.map_or(&*stem, |it| it.0);
    job.output.with_file_name(format!("{first}.{}", job.kind.extension()))
}

/// Whether its output is there. It is an error if that is not sound of the input's length.
pub fn is_done(job: &Job, cleaner: &Cleaner) -> Result<bool> {
    if !job.output.is_file() {
        return Ok(false);
    }
    let seconds =
        |it: Reader| it.frames().map(|frames| frames as f64 / f64::from(it.format().rate));
    let input = cleaner.open(job).with_context(|| format!("cannot read {}", job.name()))?;
    let compare = || {
        ensure!(input.is_file(), "a pipe cannot be compared with it");
        let lengths = seconds(Reader::open(&job.output, None)?).zip(seconds(input));
        ensure!(lengths.is_none_or(|(a, b)| (a - b).abs() < SLACK), "it has another length");
        Ok(true)
    };
    compare().with_context(|| {
        let (output, input) = (job.output.display(), job.name());
        format!("{output} is there, and does not seem to be cleaned from {input}; move it away")
    })
}
