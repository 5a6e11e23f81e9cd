//! A file that takes its name only when it is whole, and leaves nothing behind otherwise.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use tempfile::TempPath;

pub struct Draft {
    file: File,
    /// `None` where the file system can hold a file with no name, which not even `kill -9` strands.
    temporary: Option<TempPath>,
    path: PathBuf,
    replace: bool,
}

impl Draft {
    pub(super) fn new(path: &Path, replace: bool) -> io::Result<Self> {
        match nameless::create(folder(path)) {
            Ok(file) => Ok(Self { file, temporary: None, path: path.to_owned(), replace }),
            Err(_) => Self::named(path, replace),
        }
    }

    fn named(path: &Path, replace: bool) -> io::Result<Self> {
        let (file, temporary) =
            hidden().make_in(folder(path), |name| File::create_new(name))?.into_parts();
        remove_on_signal(&temporary);
        Ok(Self { file, temporary: Some(temporary), path: path.to_owned(), replace })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn publish(self) -> Result<()> {
        let failure = format!("cannot write {}", self.path.display());
        self.take_name().context(failure)
    }

    fn take_name(self) -> io::Result<()> {
        if let Ok(old) = fs::metadata(&self.path) {
            // The old file must not give way to one that a power cut could still empty.
            self.file.sync_all()?;
            // Not every file system has permissions.
            let _ = self.file.set_permissions(old.permissions());
        }
        let temporary = match self.temporary {
            Some(temporary) => temporary,
            None => hidden()
                .make_in(folder(&self.path), |name| nameless::link(&self.file, name))?
                .into_temp_path(),
        };
        Ok(if self.replace {
            temporary.persist(&self.path)
        } else {
            temporary.persist_noclobber(&self.path)
        }?)
    }
}

pub fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."))
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".tdc-live-").suffix(".part");
    builder
}

/// A thread does the removing, because the writer may be blocked on its input.
fn remove_on_signal(path: &Path) {
    static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    static WATCHER: Once = Once::new();
    let drafts = || DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    drafts().retain(|draft| draft.exists());
    drafts().push(path.to_owned());
    WATCHER.call_once(|| {
        let caught = Arc::new(AtomicUsize::new(0));
        let seen = Arc::clone(&caught);
        let watcher = thread::Builder::new().spawn(move || {
            while seen.load(Ordering::Relaxed) == 0 {
                thread::sleep(Duration::from_millis(50));
            }
            let held = drafts();
            held.iter().for_each(|draft| drop(fs::remove_file(draft)));
            std::process::exit(128 + seen.load(Ordering::Relaxed) as i32);
        });
        if watcher.is_ok() {
            for &signal in signal_hook::consts::TERM_SIGNALS {
                let _ =
                    signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize);
            }
        }
    });
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::{self, File};
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
        fs::metadata(handle(&file)).map(|_| file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn either_kind_of_draft_appears_whole_or_not_at_all() {
        for start in [Draft::new, Draft::named] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out.wav");
            let write = |text: &str, replace| {
                let draft = start(&path, replace).unwrap();
                draft.file().write_all(text.as_bytes()).unwrap();
                draft
            };
            let (first, rival) = (write("first", false), write("rival", false));
            assert!(!path.exists());
            first.publish().unwrap();
            assert!(rival.publish().is_err());
            drop(write("abandoned", true));
            assert_eq!(fs::read_to_string(&path).unwrap(), "first");
            write("forced", true).publish().unwrap();
            assert_eq!(fs::read_to_string(&path).unwrap(), "forced");
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}
