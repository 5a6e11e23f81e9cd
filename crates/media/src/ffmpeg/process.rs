//! A run of ffmpeg that ends when it is dropped, and whose complaints are kept.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::thread::JoinHandle;

use anyhow::{Context, Result, bail};

use tdc_system::spawn;

/// Every container of sound, less playlists, scripts and series of pictures.
const CONTAINERS: &str = "aac,ac3,act,aea,aiff,amr,amrnb,amrwb,ape,asf,au,avi,caf,codec2,dsf,dss,dts,\
    dtshd,dv,eac3,flac,flv,g722,g723_1,g729,gsm,iff,ilbc,ircam,loas,matroska,mlp,mov,mp3,mpc,mpc8,mpeg,\
    mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma";
const MOST_TEXT: u64 = 1 << 20;

pub fn is_installed() -> bool {
    static FOUND: LazyLock<bool> = LazyLock::new(|| {
        let name = format!("ffmpeg{}", std::env::consts::EXE_SUFFIX);
        let folders = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&folders).any(|folder| folder.join(&name).is_file())
    });
    *FOUND
}

pub fn command(log_level: &str) -> Command {
    let mut command = Command::new("ffmpeg");
    command.args(["-nostdin", "-hide_banner", "-nostats", "-v", log_level]);
    command.env_remove("FFREPORT").env("AV_LOG_FORCE_NOCOLOR", "1");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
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
    log: Option<JoinHandle<String>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Self> {
        log::debug!("{command:?}");
        let mut this = Self { child: command.spawn().context("cannot start ffmpeg")?, log: None };
        let log = this.child.stderr.take().context("ffmpeg has no log")?;
        this.log = Some(spawn("ffmpeg", move || text(log))?);
        Ok(this)
    }

    /// Waits for its end. Returns its log, which is the error if it failed.
    pub fn finish(&mut self) -> Result<String> {
        drop((self.child.stdin.take(), self.child.stdout.take()));
        let status = self.child.wait()?;
        let log = self.log.take().and_then(|log| log.join().ok()).unwrap_or_default();
        match complaint(&log) {
            _ if status.success() => Ok(log),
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

/// The first megabyte. The rest is read and dropped, so that the writer is never held up.
pub fn text(mut stream: impl Read) -> String {
    let mut bytes = Vec::new();
    let _ = (&mut stream).take(MOST_TEXT).read_to_end(&mut bytes);
    let _ = io::copy(&mut stream, &mut io::sink());
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The first line, which gives the cause, without the address of the part that wrote it.
pub fn complaint(log: &str) -> Option<String> {
    let line = log.lines().find(|line| !line.trim().is_empty())?;
    let line = line.strip_prefix('[').and_then(|it| it.split_once("] ")).map_or(line, |it| it.1);
    if line.contains("not on whitelist") {
        return Some("it is a playlist, a picture or the like, and no sound file".into());
    }
    Some(line.trim_end_matches('.').chars().filter(|it| !it.is_control()).take(300).collect())
}
