//! Only Linux has files with no name.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

pub const STANDARD_OUTPUT: &str = "-";

pub fn create(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// There is never one to name.
pub fn path(_: &File) -> PathBuf {
    PathBuf::new()
}

pub fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The room is free once the file is closed.
pub fn release(_: &File, _: u64) {}
