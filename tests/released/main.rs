//! What release 0.1.0 offered still works. These tests are added to, and never changed.

mod api;
#[cfg(target_os = "linux")]
#[path = "../support/folder.rs"]
mod folder;
#[cfg(target_os = "linux")]
mod program;
#[path = "../support/sound.rs"]
mod sound;
