//! `tdc-live service`: the systemd user unit that keeps the virtual devices on.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use tdc_control::{Instance, Request};
use tdc_live::settings::Layer;
use tdc_media::destination::Destinations;

use crate::config::Config;
use crate::config::arguments::Action;

const NAME: &str = "tdc-live.service";
/// As a package installs it.
const UNIT: &str = include_str!("../../../../assets/tdc-live.service");
const PACKAGED_PROGRAM: &str = "/usr/bin/tdc-live";
const MICROPHONE: &str = "--virtual-mic";

pub fn run(action: Action) -> Result<()> {
    let (Action::Install { force, .. } | Action::Uninstall { force }) = action;
    ensure!(
        cfg!(target_os = "linux"),
        "`service` writes a systemd unit, and so works only on Linux; here, add `tdc-live --virtual-mic --wait` to the programs that start when you log in"
    );
    let folder =
        dirs::config_dir().context("there is no home folder; set HOME")?.join("systemd/user");
    let path = folder.join(NAME);
    ensure!(
        force || fs::read(&path).ok().is_none_or(|old| is_ours(&String::from_utf8_lossy(&old))),
        "{} was changed by hand; pass --force to lose those changes",
        path.display()
    );
    match action {
        Action::Install { virtual_mic, virtual_speaker, config, .. } => {
            let devices = match (virtual_mic, virtual_speaker) {
                (_, false) => MICROPHONE,
                (false, true) => "--virtual-speaker",
                (true, true) => "--virtual-mic --virtual-speaker",
            };
            install(&folder, &path, config.as_deref(), devices)
        }
        Action::Uninstall { .. } => uninstall(&folder, &path),
    }
}

fn install(folder: &Path, path: &Path, config: Option<&Path>, devices: &str) -> Result<()> {
    // A faulty file would otherwise show only in the journal.
    Config::load(config, Layer::default())?;
    let mut start = quoted(&env::current_exe()?.canonicalize()?)?;
    if let Some(config) = config {
        // systemd puts in the value of a variable, in every word but the first.
        start += &format!(" --config {}", quoted(&config.canonicalize()?)?.replace('$', "$$"));
    }
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let draft = Destinations::new([], true).draft(path)?;
    draft.file().write_all(
        UNIT.replace(MICROPHONE, devices).replace(PACKAGED_PROGRAM, &start).as_bytes(),
    )?;
    draft.publish()?;
    say!("wrote {}", path.display());
    let earlier = Instance::all().unwrap_or_default();
    if systemctl(&["daemon-reload"])
        && systemctl(&["enable", NAME])
        && systemctl(&["restart", NAME])
    {
        // One that has outlived the restart is not the service.
        let is_in_the_way = |it: &&Instance| {
            ((it.virtual_mic && devices.contains(MICROPHONE))
                || (it.virtual_speaker && devices != MICROPHONE))
                && it.ask(&Request::Status).is_ok()
        };
        match earlier.iter().find(is_in_the_way) {
            Some(Instance { pid, .. }) => say!(
                "it will start when you log in; until then the tdc-live that runs (process {pid}) goes on"
            ),
            None => say!(
                "it is started, and will start when you log in; `tdc-live status` shows how it is"
            ),
        }
    } else {
        say!(
            "systemd could not be told; on your desktop, run `systemctl --user enable --now tdc-live`"
        );
    }
    Ok(())
}

fn uninstall(folder: &Path, path: &Path) -> Result<()> {
    if path.symlink_metadata().is_err() {
        say!("nothing to remove: there is no {}", path.display());
        return Ok(());
    }
    if !systemctl(&["disable", "--now", NAME]) {
        say!(
            "systemd could not be told; if the service runs, stop it with `systemctl --user stop tdc-live`"
        );
    }
    let link: PathBuf = folder.join("default.target.wants").join(NAME);
    for file in [&link, path].into_iter().filter(|file| file.symlink_metadata().is_ok()) {
        fs::remove_file(file).with_context(|| format!("cannot remove {}", file.display()))?;
    }
    systemctl(&["daemon-reload"]);
    say!("removed {}", path.display());
    Ok(())
}

/// Whether it differs from a unit of ours, of this or an earlier release, only in the files it names.
fn is_ours(unit: &str) -> bool {
    unit.lines().filter(|line| !line.starts_with('#')).all(|line| {
        match line.strip_prefix("ExecStart=") {
            Some(start) => {
                let flags = start.split(" --").skip(1);
                flags.into_iter().all(|flag| {
                    ["virtual-mic", "virtual-speaker", "wait", "quiet"].contains(&flag)
                        || flag.starts_with("config ")
                })
            }
            None => UNIT.lines().any(|ours| ours == line),
        }
    })
}

/// As one word of a unit's command line.
fn quoted(path: &Path) -> Result<String> {
    let text = path
        .to_str()
        .filter(|text| !text.contains(|c: char| c.is_control() || "\"'\\".contains(c)));
    let text = text.with_context(|| {
        format!("systemd cannot take the name {}; move it to a plainer one", path.display())
    })?;
    let text = text.replace('%', "%%");
    Ok(if text.contains(' ') { format!("\"{text}\"") } else { text })
}

fn systemctl(words: &[&str]) -> bool {
    let mut command = Command::new("systemctl");
    command
        .arg("--user")
        .args(words)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command.status().is_ok_and(|status| status.success())
}
