//! Where output may go: never over an input, and over another file only when forced.

mod draft;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

pub use draft::Draft;
use draft::folder;

/// The rules for one run's outputs.
#[derive(Clone)]
pub struct Destinations {
    inputs: HashSet<Identity>,
    force: bool,
}

impl Destinations {
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>, force: bool) -> Self {
        let named =
            inputs.into_iter().map(|path| if path == "-" { Path::new("/dev/stdin") } else { path });
        Self { inputs: named.filter_map(identity).collect(), force }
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
        ensure!(
            !self.is_input(Path::new("/dev/stdout")),
            "standard output is an input, which is never overwritten"
        );
        Ok(standard_output()?)
    }

    fn is_input(&self, path: &Path) -> bool {
        identity(path).is_some_and(|file| self.inputs.contains(&file))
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

#[cfg(unix)]
type Identity = (u64, u64);

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|about| (about.dev(), about.ino()))
}

#[cfg(unix)]
fn standard_output() -> io::Result<(File, bool)> {
    use std::os::fd::AsFd;
    let file = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let appends = rustix::fs::fcntl_getfl(&file)?.contains(rustix::fs::OFlags::APPEND);
    let about = file.metadata()?;
    Ok((file, about.is_file() && about.len() == 0 && !appends))
}

#[cfg(windows)]
type Identity = PathBuf;

#[cfg(windows)]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok()
}

#[cfg(windows)]
fn standard_output() -> io::Result<(File, bool)> {
    use std::os::windows::io::AsHandle;
    Ok((io::stdout().as_handle().try_clone_to_owned()?.into(), false))
}
