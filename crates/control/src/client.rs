//! Finds the running program, and puts a request to it.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Error, Result, bail};

use super::messages::{Answer, Request, Status};
use tdc_system::{socket, spawn};

const PATIENCE: Duration = Duration::from_secs(3);
const LONGEST_ANSWER: u64 = 1 << 16;
const NONE: &str = "no tdc-live is running; start one, as with `tdc-live --virtual-mic`";

/// Of several programs, that with this process id, or else the one with the virtual device that is meant.
pub fn ask(request: &Request, pid: Option<u32>) -> Result<Status> {
    let (mut running, trouble) = survey(pid)?;
    let is_meant =
        |it: &Status| if request.speaker { it.speaker_settings.is_some() } else { it.virtual_mic };
    if running.iter().any(is_meant) {
        running.retain(is_meant);
    }
    match (&running[..], trouble, pid) {
        ([only], ..) => {
            let path = socket::folder()?.join(format!("{}.sock", only.pid));
            exchange(&path, request)?.context(NONE)
        }
        ([], Some(error), _) => Err(error),
        ([], None, Some(pid)) => bail!("no tdc-live is running as process {pid}; leave --pid out"),
        ([], None, None) => bail!(NONE),
        (several, ..) => {
            let ids: Vec<String> = several.iter().map(|it| it.pid.to_string()).collect();
            bail!("more than one tdc-live is running; choose with --pid: {}", ids.join(", "))
        }
    }
}

/// Every program that runs. It is an error if the only ones there do not answer.
pub fn running() -> Result<Vec<Status>> {
    match survey(None)? {
        (running, Some(trouble)) if running.is_empty() => Err(trouble),
        (running, _) => Ok(running),
    }
}

/// Those that answer, and why another does not.
fn survey(pid: Option<u32>) -> Result<(Vec<Status>, Option<Error>)> {
    let (mut running, mut trouble) = (Vec::new(), None);
    for entry in std::fs::read_dir(socket::folder()?)? {
        let path: PathBuf = entry?.path();
        let own = path
            .file_name()
            .and_then(|name| name.to_str()?.strip_suffix(".sock")?.parse::<u32>().ok());
        let Some(own) = own.filter(|own| pid.is_none_or(|pid| pid == *own)) else { continue };
        match exchange(&path, &Request::default()) {
            Ok(Some(status)) => running.push(status),
            // A crash left it.
            Ok(None) => drop(std::fs::remove_file(path)),
            Err(error) => {
                trouble = Some(error.context(format!("tdc-live (process {own}) does not answer")))
            }
        }
    }
    Ok((running, trouble))
}

/// `None` if nothing listens there. It runs on a thread, since not every socket can time out.
fn exchange(path: &Path, request: &Request) -> Result<Option<Status>> {
    let (path, line) = (path.to_owned(), serde_json::to_string(request)? + "\n");
    let attempt = move || {
        let mut stream = match socket::connect(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::NotFound) =>
            {
                return Ok(None);
            }
            stream => stream?,
        };
        stream.write_all(line.as_bytes())?;
        let mut answer = String::new();
        BufReader::new(stream.take(LONGEST_ANSWER)).read_line(&mut answer)?;
        let answer: Answer =
            serde_json::from_str(&answer).context("it may be of another version; restart it")?;
        answer.map(Some).map_err(Error::msg)
    };
    let (report, result) = crossbeam_channel::bounded(1);
    spawn("client", move || drop(report.send(attempt())))?;
    result.recv_timeout(PATIENCE).ok().context("it may be stopped; resume or restart it")?
}
