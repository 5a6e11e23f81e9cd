//! A run of ffmpeg that ends when it is dropped. What it complains of is quoted, and never parsed.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::thread::JoinHandle;

use anyhow::{Context, Result, bail};

use crate::interrupt;
use tdc_system::spawn;

/// Every container of sound, less playlists, scripts and series of pictures.
const CONTAINERS: &str = "aac,ac3,act,aea,aiff,amr,amrnb,amrwb,ape,asf,au,avi,caf,codec2,dsf,dss,dts,\
    dtshd,dv,eac3,flac,flv,g722,g723_1,g729,gsm,iff,ilbc,ircam,loas,matroska,mlp,mov,mp3,mpc,mpc8,mpeg,\
    mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma";
#[cfg(windows)]
const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
/// In bytes.
const LONGEST_COMPLAINT: u64 = 300;

pub fn is_installed() -> bool {
    static FOUND: LazyLock<bool> = LazyLock::new(|| {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        ["ffmpeg", "ffprobe"].iter().all(|program| {
            let name = format!("{program}{}", std::env::consts::EXE_SUFFIX);
            std::env::split_paths(&folders).any(|folder| folder.join(&name).is_file())
        })
    });
    *FOUND
}

/// ffmpeg or ffprobe, silent unless something is wrong.
pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-v", "error"]).env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // A terminal sends Ctrl-C to a whole group of processes.
    if interrupt::finishes() {
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(
            &mut command,
            CREATE_NEW_PROCESS_GROUP,
        );
    }
    command
}

pub fn ffmpeg() -> Command {
    let mut command = command("ffmpeg");
    command.args(["-nostdin", "-nostats"]);
    command
}

pub fn address(path: &Path) -> OsString {
    [OsString::from("file:"), path.into()].into_iter().collect()
}

/// The arguments that open a file, or else standard input.
pub fn input(path: Option<&Path>) -> Vec<OsString> {
    let (protocol, address) =
        path.map_or(("pipe", "pipe:0".into()), |path| ("file", address(path)));
    let limits = ["-protocol_whitelist", protocol, "-format_whitelist", CONTAINERS, "-i"];
    limits.map(OsString::from).into_iter().chain([address]).collect()
}

/// A second output that takes the start of every stream of the input with this number, and drops it.
///
/// ffmpeg starts a broadcast stream's clock at the first of the streams that are in use. With all of
/// them in use, the decoder's run and the encoder's agree.
pub fn use_every_stream(command: &mut Command, input: usize) {
    let [video, sound] = ["v", "a"].map(|kind| format!("{input}:{kind}?"));
    command.args(["-map", &video, "-map", &sound, "-c", "copy", "-t", "0.01", "-f", "null", "-"]);
}

pub struct Process {
    pub child: Child,
    complaint: Option<JoinHandle<Option<String>>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Self> {
        log::debug!("{command:?}");
        let child = command.spawn().context("cannot start ffmpeg")?;
        let mut this = Self { child, complaint: None };
        let errors = this.child.stderr.take().context("ffmpeg has no standard error")?;
        this.complaint = Some(spawn("ffmpeg", move || first_line(errors))?);
        Ok(this)
    }

    /// Waits for its end. Returns its first complaint, which is the error if it failed.
    pub fn finish(&mut self) -> Result<Option<String>> {
        drop((self.child.stdin.take(), self.child.stdout.take()));
        let status = self.child.wait()?;
        match self.complaint.take().and_then(|thread| thread.join().ok()?) {
            complaint if status.success() => Ok(complaint),
            Some(complaint) if status.code().is_some() => bail!("ffmpeg failed: {complaint}"),
            _ => bail!("ffmpeg was stopped ({status})"),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The rest is read and dropped, so that ffmpeg is never held up.
fn first_line(mut errors: impl Read) -> Option<String> {
    let mut bytes = Vec::new();
    let _ = (&mut errors).take(LONGEST_COMPLAINT).read_to_end(&mut bytes);
    let _ = io::copy(&mut errors, &mut io::sink());
    let text = String::from_utf8_lossy(&bytes);
    let line = text.trim().lines().next()?;
    // The address of the part that wrote it means nothing to the user.
    Some(line.split_once("] ").map_or(line, |it| it.1).replace(char::is_control, ""))
}
