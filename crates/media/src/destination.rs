//! Where output may go: never over an input, and over another file only when forced.

mod draft;

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

pub use draft::{Draft, folder};
use tdc_system::{self as system, Identity};

/// The rules for one run's outputs.
#[derive(Clone)]
pub struct Destinations {
    inputs: HashSet<Identity>,
    force: bool,
}

impl Destinations {
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>, force: bool) -> Self {
        let identity = |path: &Path| {
            if path == "-" {
                system::identity_of(&system::standard_input().ok()?)
            } else {
                system::identity(path)
            }
        };
        Self { inputs: inputs.into_iter().filter_map(identity).collect(), force }
    }

    /// Refuses a path that must not be written, before any work is done.
    pub fn check(&self, path: &Path) -> Result<()> {
        let shown = path.display();
        ensure!(
            !self.is_input(path),
            "{shown} is an input, which is never overwritten; choose another name"
        );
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
    pub fn draft(&self, path: &Path) -> Result<Draft> {
        self.check(path)?;
        Draft::new(&followed(path), self.force)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// Creates a file that is to be read even if it is never finished.
    pub fn create(&self, path: &Path) -> Result<File> {
        self.check(path)?;
        let mut options = File::options();
        options.write(true).create(true).truncate(true).create_new(!self.force);
        options.open(path).with_context(|| format!("cannot write {}", path.display()))
    }

    /// Standard output, unbuffered, and whether it is a file whose start can be rewritten.
    pub fn standard_output(&self) -> Result<(File, bool)> {
        let (file, can_rewind) = system::standard_output()?;
        ensure!(
            system::identity_of(&file).is_none_or(|it| !self.inputs.contains(&it)),
            "standard output is an input, which is never overwritten"
        );
        Ok((file, can_rewind))
    }

    fn is_input(&self, path: &Path) -> bool {
        system::identity(path).is_some_and(|file| self.inputs.contains(&file))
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

/// Replacing a link's target keeps the link.
fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
