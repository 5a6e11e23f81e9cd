//! `tdc-live clean --out-dir`: many files, on every core.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{fs, thread};

use anyhow::{Context, Result, ensure};

use super::cleaner::Cleaner;
use super::progress::{progress_bar, reporter};

pub fn run(cleaner: &Cleaner, inputs: &[PathBuf], folder: &Path, quiet: bool) -> Result<()> {
    ensure!(
        inputs.iter().all(|input| input != "-"),
        "standard input has no name for --out-dir to use; run `tdc-live clean - OUT.wav`"
    );
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", folder.display()))?;
    let mut jobs: Vec<(&PathBuf, PathBuf)> = inputs.iter().zip(outputs(inputs, folder)).collect();
    // The longest go first, so that no core is left alone with one at the end.
    jobs.sort_by_cached_key(|(input, _)| {
        Reverse(fs::metadata(input).map_or(0, |about| about.len()))
    });

    let (bar, next, cleaned) =
        (progress_bar(jobs.len(), quiet), AtomicUsize::new(0), AtomicUsize::new(0));
    let work = || {
        while let Some((input, output)) = jobs.get(next.fetch_add(1, Relaxed)) {
            let mut progress = reporter(&bar);
            match cleaner.clean(input, output, None, &mut progress) {
                Ok(warning) => {
                    warning.inspect(|warning| bar.suspend(|| say!("{warning}")));
                    bar.set_message(format!(
                        "{} of {} files",
                        cleaned.fetch_add(1, Relaxed) + 1,
                        jobs.len()
                    ));
                }
                Err(error) => {
                    bar.suspend(|| say!("error: {} was not cleaned: {error:#}", input.display()))
                }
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

    let (cleaned, all) = (cleaned.into_inner(), jobs.len());
    ensure!(
        cleaned == all,
        "{} of {all} files failed, for the reasons above; the other {cleaned} are in {}",
        all - cleaned,
        folder.display()
    );
    say!("cleaned {cleaned} of {all} files into {}", folder.display());
    Ok(())
}

/// Each input's own name, as WAV. Of several alike, later ones are numbered: `take-2.wav`.
fn outputs(inputs: &[PathBuf], folder: &Path) -> Vec<PathBuf> {
    let name = |input: &PathBuf, suffix: &str| {
        let mut name = input.file_stem().unwrap_or_default().to_owned();
        name.push(format!("{suffix}.wav"));
        folder.join(name)
    };
    // Many file systems do not tell upper case from lower.
    let key = |path: &Path| path.to_string_lossy().to_lowercase();
    let own: HashSet<String> = inputs.iter().map(|input| key(&name(input, ""))).collect();
    let mut taken = HashSet::new();
    let output = |input: &PathBuf| {
        let (mut path, mut number) = (name(input, ""), 1);
        while (number > 1 && own.contains(&key(&path))) || !taken.insert(key(&path)) {
            number += 1;
            path = name(input, &format!("-{number}"));
        }
        if number > 1 {
            say!(
                "note: another input has the same name, so {} goes to {}",
                input.display(),
                path.display()
            );
        }
        path
    };
    inputs.iter().map(output).collect()
}
