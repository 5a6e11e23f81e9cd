//! Starting at login: an autostart entry on Linux, the Run key on Windows, and an agent on macOS.

use anyhow::{Context, Result};

pub use own::is_on;

pub fn set(is_on: bool) -> Result<()> {
    own::set(is_on).context("cannot change what starts at login")
}

#[cfg(target_os = "linux")]
mod own {
    use std::fs;
    use std::path::PathBuf;

    use anyhow::{Context, Result};

    fn entry() -> Option<PathBuf> {
        Some(dirs::config_dir()?.join("autostart/tdc-live.desktop"))
    }

    /// A desktop's own settings turn an entry off by one of these lines.
    pub fn is_on() -> bool {
        let is_off = |line: &str| {
            ["Hidden=true", "X-GNOME-Autostart-enabled=false"]
                .contains(&&*line.trim().replace(' ', ""))
        };
        entry().and_then(|it| fs::read_to_string(it).ok()).is_some_and(|it| !it.lines().any(is_off))
    }

    pub fn set(is_on: bool) -> Result<()> {
        let entry = entry().context("there is no home folder")?;
        if !is_on {
            return Ok(fs::remove_file(entry)?);
        }
        // A desktop entry is unescaped twice: as a string, and then as a command line.
        let path = std::env::current_exe()?.display().to_string();
        let path = path.replace('\\', r"\\\\").replace('%', "%%");
        let path = ['"', '`', '$']
            .into_iter()
            .fold(path, |path, it| path.replace(it, &format!(r"\\{it}")));
        entry.parent().map(fs::create_dir_all).transpose()?;
        let head = "[Desktop Entry]\nType=Application\nName=tdc-live\nIcon=tdc-live";
        Ok(fs::write(entry, format!("{head}\nExec=\"{path}\" --hidden\n"))?)
    }
}

#[cfg(not(target_os = "linux"))]
mod own {
    use anyhow::Result;
    use auto_launch::{AutoLaunch, AutoLaunchBuilder, WindowsEnableMode};

    fn entry() -> Result<AutoLaunch> {
        let path = std::env::current_exe()?.display().to_string();
        Ok(AutoLaunchBuilder::new()
            .set_app_name("tdc-live")
            .set_app_path(&if cfg!(windows) { format!("\"{path}\"") } else { path })
            .set_args(&["--hidden"])
            .set_windows_enable_mode(WindowsEnableMode::CurrentUser)
            .build()?)
    }

    pub fn is_on() -> bool {
        entry().is_ok_and(|entry| entry.is_enabled().unwrap_or(false))
    }

    pub fn set(is_on: bool) -> Result<()> {
        Ok(if is_on { entry()?.enable() } else { entry()?.disable() }?)
    }
}
