//! A file that has no name until it is given one, so that not even `kill -9` strands it.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, FallocateFlags, Mode, OFlags};

/// The name by which a program reaches its standard output as a file.
pub const STANDARD_OUTPUT: &str = "/proc/self/fd/1";

pub fn create(folder: &Path) -> io::Result<File> {
    let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
    fs::metadata(path(&file)).map(|_| file)
}

pub fn link(file: &File, name: &Path) -> io::Result<()> {
    Ok(rustix::fs::linkat(CWD, path(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

/// A name by which any program of this user can open it.
pub fn path(file: &File) -> PathBuf {
    let process = fs::read_link("/proc/self").unwrap_or_else(|_| "self".into());
    Path::new("/proc").join(process).join(format!("fd/{}", file.as_raw_fd()))
}

/// Gives the disk back the room of a file's first bytes, which then read as zeros.
pub fn release(file: &File, len: u64) {
    // On a file system that cannot, the room is free once the file is closed.
    let _ =
        rustix::fs::fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, 0, len);
}
