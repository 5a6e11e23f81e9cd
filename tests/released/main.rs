//! What a release's manual showed still works, and what users stored with it still opens.

mod api;
#[cfg(target_os = "linux")]
mod program;
#[cfg(target_os = "linux")]
mod program_0_2;
