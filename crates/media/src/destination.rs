//! Where output may go: never over an input or another output, and over an old file only when forced.

mod claim;
mod draft;

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

pub use claim::folder;
use claim::{Claims, Key, resolved};
pub use draft::Draft;
use tdc_system as system;

/// The rules for one run's outputs. Its clones share what has been claimed.
#[derive(Clone)]
pub struct Destinations {
    inputs: HashSet<Key>,
    claims: Claims,
    force: bool,
}

impl Destinations {
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>, force: bool) -> Self {
        let key = |path: &Path| {
            if path == "-" {
                Key::of_open(&system::standard_input().ok()?)
            } else {
                Some(Key::of(path))
            }
        };
        let inputs = inputs.into_iter().filter_map(key).collect();
        Self { inputs, claims: Claims::default(), force }
    }

    /// Refuses a path that must not be written, before any work is done.
    pub fn check(&self, path: &Path) -> Result<()> {
        let (shown, key) = (path.display(), Key::of(path));
        ensure!(
            !self.inputs.contains(&key),
            "{shown} is an input, which is never overwritten; choose another name"
        );
        // Reports go to standard output, so it is an output of every run.
        let printed = system::standard_output().ok().and_then(|(file, _)| Key::of_open(&file));
        self.check_standard_output(printed.as_ref())?;
        ensure!(printed != Some(key), "{shown} is standard output as well; choose another name");
        match fs::metadata(path) {
            Ok(about) if !about.is_file() => {
                bail!("{shown} exists and is not a plain file; choose another name")
            }
            _ if !self.force && path.symlink_metadata().is_ok() => {
                bail!("{shown} already exists; choose another name, or pass --force to replace it")
            }
            _ => ensure!(
                folder(path).is_dir(),
                "the folder {} does not exist; create it first",
                folder(path).display()
            ),
        }
        Ok(())
    }

    /// Starts a file that appears at `path` only once it is whole.
    ///
    /// No other output can be that file, by any name, unless the draft is dropped unpublished.
    pub fn draft(&self, path: &Path) -> Result<Draft> {
        self.check(path)?;
        // Replacing a link's target keeps the link.
        let (claim, target) = (self.claims.take(path)?, resolved(path));
        Draft::new(&target, self.replaces(&target), claim)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// Creates a file that is to be read even if it is never finished.
    pub fn create(&self, path: &Path) -> Result<File> {
        self.check(path)?;
        let (claim, target) = (self.claims.take(path)?, resolved(path));
        let mut options = File::options();
        options.write(true).create(true).truncate(true).create_new(!self.replaces(&target));
        let file =
            options.open(target).with_context(|| format!("cannot write {}", path.display()))?;
        claim.keep();
        Ok(file)
    }

    /// Standard output, unbuffered, and whether it is a file whose start can be rewritten.
    pub fn standard_output(&self) -> Result<(File, bool)> {
        let (file, can_rewind) = system::standard_output()?;
        self.check_standard_output(Key::of_open(&file).as_ref())?;
        Ok((file, can_rewind))
    }

    fn check_standard_output(&self, key: Option<&Key>) -> Result<()> {
        ensure!(
            key.is_none_or(|key| !self.inputs.contains(key)),
            "standard output is an input, which is never overwritten"
        );
        Ok(())
    }

    /// Only a file that is there now. One that appears later may be another of our outputs, under a
    /// spelling that only its file system takes for the same.
    fn replaces(&self, path: &Path) -> bool {
        self.force && path.symlink_metadata().is_ok()
    }
}

/// Refuses a name that would mislabel its content.
pub fn require_extension(path: &Path, extension: &str) -> Result<()> {
    ensure!(
        path.extension().is_some_and(|given| given.eq_ignore_ascii_case(extension)),
        "{} would hold {}, so its name must end in .{extension}",
        path.display(),
        extension.to_uppercase()
    );
    Ok(())
}
