//! Starting at login: an autostart entry on Linux, and the Run key on Windows.

use anyhow::{Context, Result};
use auto_launch::{AutoLaunch, AutoLaunchBuilder, WindowsEnableMode};

fn entry() -> Result<AutoLaunch> {
    let mut path = std::env::current_exe()?.display().to_string();
    if cfg!(target_os = "linux") {
        // A desktop entry is unescaped twice: as a string, and then as a command line.
        path = path.replace('\\', r"\\\\").replace('%', "%%");
        path = ['"', '`', '$']
            .into_iter()
            .fold(path, |path, it| path.replace(it, &format!(r"\\{it}")));
    }
    let path = if cfg!(target_os = "macos") { path } else { format!("\"{path}\"") };
    Ok(AutoLaunchBuilder::new()
        .set_app_name("tdc-live")
        .set_app_path(&path)
        .set_args(&["--hidden"])
        .set_windows_enable_mode(WindowsEnableMode::CurrentUser)
        .build()?)
}

pub fn is_on() -> bool {
    entry().is_ok_and(|entry| entry.is_enabled().unwrap_or(false))
}

pub fn set(is_on: bool) -> Result<()> {
    let entry = entry()?;
    if is_on { entry.enable() } else { entry.disable() }
        .context("cannot change what starts at login")
}
