//! A file that takes its name only when it is whole, and leaves nothing behind otherwise.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{Mutex, Once, PoisonError};

use anyhow::{Context, Result};
use tempfile::TempPath;

use super::claim::{Claim, folder};
use crate::interrupt;
use tdc_system::{nameless, on_interrupt};

pub struct Draft {
    file: File,
    /// `None` where the file system can hold a file with no name, which not even `kill -9` strands.
    temporary: Option<TempPath>,
    path: PathBuf,
    replace: bool,
    claim: Claim,
}

impl Draft {
    pub(super) fn new(path: &Path, replace: bool, claim: Claim) -> io::Result<Self> {
        match nameless::create(folder(path)) {
            Ok(file) => Ok(Self { file, temporary: None, path: path.to_owned(), replace, claim }),
            Err(_) => Self::named(path, replace, claim),
        }
    }

    fn named(path: &Path, replace: bool, claim: Claim) -> io::Result<Self> {
        let (file, temporary) =
            hidden().make_in(folder(path), |name| File::create_new(name))?.into_parts();
        if !interrupt::finishes() {
            remove_on_signal(&temporary);
        }
        Ok(Self { file, temporary: Some(temporary), path: path.to_owned(), replace, claim })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// The standard output to give another program, and the name by which it can then write here.
    pub fn for_child(&self) -> io::Result<(Stdio, &Path)> {
        Ok(match &self.temporary {
            Some(path) => (Stdio::null(), path),
            None => (self.file.try_clone()?.into(), Path::new(nameless::STANDARD_OUTPUT)),
        })
    }

    /// A name by which another program can read what has been written.
    pub fn readable_path(&self) -> PathBuf {
        self.temporary
            .as_ref()
            .map_or_else(|| nameless::path(&self.file), |path| path.to_path_buf())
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
        if self.replace {
            temporary.persist(&self.path)?;
        } else {
            temporary.persist_noclobber(&self.path)?;
        }
        self.claim.keep();
        Ok(())
    }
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
        // Without it, an interrupted run only leaves a hidden file.
        let _ = on_interrupt(move |status| {
            let held = drafts();
            held.iter().for_each(|draft| drop(fs::remove_file(draft)));
            std::process::exit(status);
        });
    });
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::super::claim::Claims;
    use super::*;

    #[test]
    fn either_kind_of_draft_appears_whole_or_not_at_all() {
        for start in [Draft::new, Draft::named] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out.wav");
            let write = |text: &str, replace| {
                let draft = start(&path, replace, Claims::default().take(&path).unwrap()).unwrap();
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
