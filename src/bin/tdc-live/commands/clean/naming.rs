//! Gives each input an output of its own, and finds those that an earlier run has written.
//!
//! Of several outputs alike, later ones are numbered: `take-2.wav`. A number tells nothing of its
//! input, since inputs may have come or gone. So an old output goes to the input that it sounds like.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tdc_media::Reader;

use super::jobs::{Job, named};
use super::likeness::Fingerprint;

/// Opens an input as it would be cleaned.
pub type Open<'a> = &'a dyn Fn(&Job) -> Result<Reader>;

#[derive(Default)]
pub struct Named {
    pub to_do: Vec<Job>,
    pub done: usize,
    /// For each input that may or may not be done.
    pub errors: Vec<String>,
}

/// With `resume`, files that are there already are looked into, and are never written again.
pub fn tell_apart(jobs: Vec<Job>, resume: Option<Open>) -> Named {
    // Many file systems do not tell upper case from lower.
    let key = |path: &Path| path.to_string_lossy().to_lowercase();
    let own: HashSet<String> = jobs.iter().map(|job| key(&job.output)).collect();
    let mut namesakes = BTreeMap::<String, Vec<Job>>::new();
    jobs.into_iter().for_each(|job| namesakes.entry(key(&job.output)).or_default().push(job));

    let mut all = Named::default();
    for mut jobs in namesakes.into_values() {
        let names = |job: &Job| {
            let (first, kind, own) = (job.output.clone(), job.kind, &own);
            let numbered = (2..).map(move |number| named(&first, &format!("-{number}"), kind));
            std::iter::once(job.output.clone())
                .chain(numbered.filter(move |name| !own.contains(&key(name))))
        };
        let mut taken = HashSet::new();
        if let Some(open) = resume {
            // A run that was stopped may have written a later number and not an earlier one.
            let count = jobs.len();
            let near = |job| {
                let names = names(job).enumerate();
                names.take_while(|(index, name)| *index <= count || name.is_file())
            };
            let mut old: Vec<PathBuf> = jobs.iter().flat_map(near).map(|it| it.1).collect();
            old.retain(|name| name.is_file() && taken.insert(key(name)));
            jobs = all.take_out_done(jobs, &old, open);
        }
        for mut job in jobs {
            if let Some(free) = names(&job).find(|name| taken.insert(key(name)))
                && std::mem::replace(&mut job.output, free) != job.output
            {
                let (input, output) = (job.input.display(), job.output.display());
                say!("note: another input has the same name, so {input} goes to {output}");
            }
            all.to_do.push(job);
        }
    }
    all
}

/// Whether `job`'s output, which is there, was cleaned from its input.
pub fn is_own(job: &Job, open: Open) -> Result<bool> {
    Ok(!alike(job, &[(&job.output, fingerprint(&job.output))], open)?.is_empty())
}

type Old<'a> = (&'a Path, Result<Fingerprint>);

fn fingerprint(output: &Path) -> Result<Fingerprint> {
    Fingerprint::of(Reader::open(output, None)?)
}

/// Those of the `old` outputs that may have been cleaned from `job`'s input.
fn alike<'a>(job: &Job, old: &[Old<'a>], open: Open) -> Result<Vec<&'a Path>> {
    if old.is_empty() {
        return Ok(Vec::new());
    }
    let name = job.input.display();
    let input =
        open(job).and_then(Fingerprint::of).with_context(|| format!("cannot read {name}"))?;
    let is_alike = |it: &&Old| it.1.as_ref().is_ok_and(|it| it.may_come_from(&input, job.kind));
    let alike: Vec<&Path> = old.iter().filter(is_alike).map(|it| it.0).collect();
    match old.iter().find_map(|(path, it)| Some((path.display(), it.as_ref().err()?))) {
        Some((path, error)) if alike.is_empty() => anyhow::bail!(
            "cannot tell whether {path} was cleaned from {name}, since {error:#}; move it away, and run again"
        ),
        _ => Ok(alike),
    }
}

impl Named {
    /// Returns those of the namesakes `jobs` that have none of the `old` outputs.
    fn take_out_done(&mut self, jobs: Vec<Job>, old: &[PathBuf], open: Open) -> Vec<Job> {
        let old: Vec<Old> = old.iter().map(|path| (&**path, fingerprint(path))).collect();
        let found: Vec<_> = jobs.iter().map(|job| alike(job, &old, open)).collect();
        let inputs: Vec<_> = jobs.iter().map(|job| job.input.display().to_string()).collect();
        let mut to_do = Vec::new();
        for (job, outputs) in jobs.into_iter().zip(&found) {
            let outputs = match outputs {
                Ok(outputs) => outputs,
                Err(error) => {
                    self.errors.push(format!("{error:#}"));
                    continue;
                }
            };
            let shares = |other: &Vec<&Path>| other.iter().any(|it| outputs.contains(it));
            let rivals = inputs.iter().zip(&found).filter(|it| it.1.as_ref().is_ok_and(shares));
            let rivals: Vec<&str> = rivals.map(|it| it.0.as_str()).collect();
            match outputs[..] {
                [] => to_do.push(job),
                _ if outputs.len() >= rivals.len() => self.done += 1,
                [output, ..] => self.errors.push(format!(
                    "{} was not cleaned: {} may have come from {}; rename the newer input or move that output away, and run again",
                    job.input.display(),
                    output.display(),
                    rivals.join(" or from ")
                )),
            }
        }
        to_do
    }
}
