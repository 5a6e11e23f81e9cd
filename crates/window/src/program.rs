//! Starting tdc-live itself, which lies beside this program or on the PATH.

use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tdc_control::Instance;
use tdc_system::{socket, spawn};

pub const MISSING: &str = "cannot start tdc-live; install it in the same folder as this program";
const PAUSE: Duration = Duration::from_millis(10);
#[cfg(windows)]
const CREATE_NO_WINDOW: u32 = 0x0800_0000;

pub fn command() -> Command {
    let name = format!("tdc-live{}", std::env::consts::EXE_SUFFIX);
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name(&name));
    let mut command = Command::new(beside.filter(|it| it.exists()).unwrap_or(name.into()));
    // It outlives the window, and the terminal that started that.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    command
}

/// `device` is `virtual-mic` or `virtual-speaker`. It returns once the program can be subscribed
/// to, which that waits for. Its messages go to a file, for people to read.
pub fn start(device: &str) -> Result<()> {
    let mut command = command();
    let log = socket::folder()?.join(format!("{device}.log"));
    command.args([&format!("--{device}"), "--wait", "--quiet", "--await-subscriber"]);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(&log)?);
    let mut child = command.spawn().context(MISSING)?;
    while !Instance::all()?.iter().any(|it| it.pid == child.id()) {
        if child.try_wait()?.is_some() {
            bail!("tdc-live ended at once, and may be of another version; see {}", log.display());
        }
        std::thread::sleep(PAUSE);
    }
    spawn("child", move || child.wait()).map(drop)
}
