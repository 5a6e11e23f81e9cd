//! What each release offered still works. These tests are added to, and never changed.

mod api;
mod api_0_2;
#[cfg(target_os = "linux")]
mod program;
#[cfg(target_os = "linux")]
mod program_0_2;
