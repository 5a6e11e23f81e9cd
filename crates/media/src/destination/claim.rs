//! Which file a path means, whatever its spelling, so that only one output can have it.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};
use tdc_system::{self as system, Identity};

/// Linux follows no longer a chain of links.
const MOST_LINKS: usize = 40;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    File(Identity),
    /// Where a file would appear. In lower case, which many file systems do not tell from upper.
    Place(Vec<u8>),
}

impl Key {
    pub fn of(path: &Path) -> Self {
        system::identity(path).map_or_else(|| Self::place(path), Self::File)
    }

    /// `None` for a pipe or a terminal.
    pub fn of_open(file: &File) -> Option<Self> {
        system::identity_of(file).map(Self::File)
    }

    fn place(path: &Path) -> Self {
        Self::Place(resolved(path).as_os_str().as_encoded_bytes().to_ascii_lowercase())
    }
}

/// Like `canonicalize`, but the file need not exist, even at the end of a link.
pub fn resolved(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = folder(&path).join(target);
    }
    match (folder(&path).canonicalize(), path.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => path,
    }
}

/// The files that a run's outputs have taken, each with the name that the user gave it.
#[derive(Clone, Default)]
pub struct Claims(Arc<Mutex<HashMap<Key, PathBuf>>>);

/// One output's hold on its file, which ends when this is dropped.
pub struct Claim {
    claims: Claims,
    keys: Vec<Key>,
}

impl Claims {
    pub fn take(&self, path: &Path) -> Result<Claim> {
        // The identity finds hard links, and the place still holds once the file has been replaced.
        let (keys, mut all) = (vec![Key::of(path), Key::place(path)], self.all());
        if let Some(other) = keys.iter().find_map(|key| all.get(key)) {
            bail!(
                "the outputs {} and {} name the same file; choose two names",
                other.display(),
                path.display()
            );
        }
        all.extend(keys.iter().map(|key| (key.clone(), path.to_owned())));
        Ok(Claim { claims: self.clone(), keys })
    }

    fn all(&self) -> MutexGuard<'_, HashMap<Key, PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Claim {
    /// Holds the file for the rest of the run.
    pub fn keep(mut self) {
        self.keys.clear();
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut all = self.claims.all();
        self.keys.iter().for_each(|key| drop(all.remove(key)));
    }
}

pub fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."))
}
