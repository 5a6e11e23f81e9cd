//! Small things that one run leaves for the next, as lines of text in the user's state folder.
//!
//! They are only hints, so a file that is missing, damaged or cannot be written is no error.

use std::fs;
use std::path::PathBuf;

pub fn folder() -> Option<PathBuf> {
    Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("tdc-live"))
}

pub fn recall(name: &str) -> Vec<String> {
    let text = folder().and_then(|folder| fs::read_to_string(folder.join(name)).ok());
    text.unwrap_or_default().lines().map(Into::into).collect()
}

pub fn remember(name: &str, lines: &[String]) {
    let Some(folder) = folder() else { return };
    let _ =
        fs::create_dir_all(&folder).and_then(|()| fs::write(folder.join(name), lines.join("\n")));
}
