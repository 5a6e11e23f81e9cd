//! The tray icon and its menu. `start` returns whether there is a tray to show it in.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(any(target_os = "linux", windows))]
mod menu;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
pub use linux::start;
#[cfg(windows)]
pub use windows::start;

#[cfg(not(any(target_os = "linux", windows)))]
pub fn start(
    _: crate::link::Link,
    _: crate::window::Window,
    _: crossbeam_channel::Receiver<()>,
    _: bool,
) -> bool {
    false
}
