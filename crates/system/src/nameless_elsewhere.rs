//! Only Linux has files with no name.

use std::fs::File;
use std::io;
use std::path::Path;

pub const STANDARD_OUTPUT: &str = "-";

pub fn create(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
