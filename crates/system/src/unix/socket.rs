//! Unix sockets, in a folder that only their user can enter.

use std::fs::{self, DirBuilder, Permissions};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::{env, io};

use anyhow::{Context, Result, ensure};

/// A client's stream, as the server has it. Reading it never waits.
pub type Caller = UnixStream;

/// In the runtime folder; or without one, as on macOS, among the temporary files.
pub fn folder() -> Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let runtime =
        dirs::runtime_dir().filter(|folder| fs::metadata(folder).is_ok_and(|it| it.uid() == user));
    let path = runtime.map_or_else(
        || env::temp_dir().join(format!("tdc-live-{user}")),
        |it| it.join("tdc-live.control"),
    );
    let made = DirBuilder::new().mode(0o700).create(&path);
    let about = path.symlink_metadata().or_else(|error| made.and(Err(error)));
    let about = about.with_context(|| format!("cannot create {}", path.display()))?;
    ensure!(
        about.is_dir() && about.uid() == user && about.mode() & 0o077 == 0,
        "{} is not a folder of yours alone; remove it, or set XDG_RUNTIME_DIR",
        path.display()
    );
    Ok(path)
}

pub fn connect(path: &Path) -> io::Result<UnixStream> {
    UnixStream::connect(path)
}

pub struct Listener(UnixListener);

impl Listener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        // The name is that of this process, so whatever has it is left from a crash.
        let _ = fs::remove_file(path);
        let listener = UnixListener::bind(path)?;
        fs::set_permissions(path, Permissions::from_mode(0o600))?;
        Ok(Self(listener))
    }

    pub fn accept(&self) -> io::Result<Caller> {
        let (stream, _) = self.0.accept()?;
        stream.set_nonblocking(true)?;
        Ok(stream)
    }
}
