//! Running tdc-live itself, which lies beside this program or on the PATH.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use tdc_control::Status;
use tdc_system::socket;

const MISSING: &str = "cannot start tdc-live; install it in the same folder as this program";

fn command() -> Command {
    let name = format!("tdc-live{}", std::env::consts::EXE_SUFFIX);
    let beside = std::env::current_exe().ok().map(|own| own.with_file_name(&name));
    let mut command = Command::new(beside.filter(|it| it.exists()).unwrap_or(name.into()));
    // It outlives the window, and the terminal that started that.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    command.stdin(Stdio::null());
    command
}

#[cfg(windows)]
const CREATE_NO_WINDOW: u32 = 0x0800_0000;

/// One that we started. Its messages go to a file, which needs no reader.
pub struct Started {
    child: Child,
    log: PathBuf,
}

impl Started {
    /// `device` is `virtual-mic` or `virtual-speaker`.
    pub fn new(device: &str) -> Result<Self> {
        let log = socket::folder()?.join(format!("{device}.log"));
        let mut command = command();
        command.args([&format!("--{device}"), "--wait", "--quiet"]);
        let child = command.stdout(Stdio::null()).stderr(File::create(&log)?).spawn();
        Ok(Self { child: child.context(MISSING)?, log })
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    pub fn awaits_server(&self) -> bool {
        self.messages().starts_with("no sound server")
    }

    pub fn error(&self) -> Option<String> {
        Some(self.messages().rsplit_once("error: ")?.1.trim().into())
    }

    /// For one that has no socket yet to be told through.
    pub fn kill(mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }

    fn messages(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }
}

/// Runs `tdc-live check` as the microphone is set now. `step` is told what is going on.
pub fn check(
    Status { input, settings, .. }: &Status,
    step: impl Fn(String),
) -> Result<Vec<String>> {
    let mut command = command();
    command.args(["check", "--input", &input.id, "--quality", &settings.quality]);
    command.args(["--voices", &settings.voices, "--estimator", &settings.estimator]);
    command.args(["--mu", &settings.mu.to_string()]);
    let mut child =
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().context(MISSING)?;
    let lines = child.stderr.take().into_iter().flat_map(|it| BufReader::new(it).lines());
    let last = lines.map_while(Result::ok).inspect(|line| step(line.clone())).last();
    let output = child.wait_with_output()?;
    ensure!(output.status.success(), "{}", last.unwrap_or_default().trim_start_matches("error: "));
    let findings = String::from_utf8_lossy(&output.stdout);
    let finding =
        |line: &str| line.split_once("  ").map(|(name, it)| format!("{name}: {}", it.trim()));
    Ok(findings.lines().filter_map(finding).collect())
}
