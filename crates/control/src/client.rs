//! Finds the running program, and puts a request to it.

use std::fmt;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::time::Duration;

use anyhow::{Context, Error, Result, bail, ensure};
use tdc_system::{socket, spawn};

use super::instance::Instance;
use super::messages::{Event, Request};
use super::status::Status;

const PATIENCE: Duration = Duration::from_secs(3);
const LONGEST_EVENT: u64 = 1 << 16;

/// The error when nothing is there to carry a request out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Absent {
    Gone,
    AwaitsServer,
}

impl std::error::Error for Absent {}

impl fmt::Display for Absent {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        text.write_str(match self {
            Self::Gone => "no tdc-live is running; start one, as with `tdc-live --virtual-mic`",
            Self::AwaitsServer => "tdc-live waits for a sound server; start PipeWire or PulseAudio",
        })
    }
}

/// Of several programs, that with this process id, or else the one with the virtual device that is meant.
pub fn ask(request: &Request, pid: Option<u32>) -> Result<Status> {
    let is_for_speaker = matches!(request, Request::Change { speaker: true, .. });
    let all = Instance::all()?.into_iter().filter(|it| pid.is_none_or(|pid| pid == it.pid));
    let (meant, others): (Vec<_>, _) =
        all.partition(|it| if is_for_speaker { it.virtual_speaker } else { it.virtual_mic });
    let mut absent = Absent::Gone;
    for group in [meant, others] {
        let Some(only) = the_one_of(group)? else { continue };
        match only.ask(request) {
            Err(error) => absent = error.downcast()?,
            status => return status,
        }
    }
    match pid {
        Some(pid) if absent == Absent::Gone => {
            bail!("no tdc-live is running as process {pid}; leave --pid out")
        }
        _ => Err(absent.into()),
    }
}

/// One that is suspended is never waited for while another could be meant as well.
fn the_one_of(mut group: Vec<Instance>) -> Result<Option<Instance>> {
    if group.len() > 1 {
        let suspended = group.extract_if(.., |it| it.is_suspended()).collect();
        group.retain(|it| !it.ask(&Request::Status).is_err_and(|error| error.is::<Absent>()));
        if group.is_empty() {
            group = suspended;
        }
    }
    if group.len() > 1 {
        let ids: Vec<String> = group.iter().map(|it| it.pid.to_string()).collect();
        bail!("more than one tdc-live is running; choose with --pid: {}", ids.join(", "));
    }
    Ok(group.pop())
}

impl Instance {
    /// For a request that is answered by a status.
    pub fn ask(self, request: &Request) -> Result<Status> {
        ensure!(!self.is_suspended(), self.silence());
        // A change that is left waiting would be made whenever the program goes on.
        if let Request::Change { .. } = request {
            self.exchange(&Request::Status)?;
        }
        self.exchange(request)
    }

    fn silence(self) -> String {
        format!(
            "tdc-live (process {}) does not answer; it may be stopped, so resume or restart it",
            self.pid
        )
    }

    /// It runs on a thread, since not every socket can time out.
    fn exchange(self, request: &Request) -> Result<Status> {
        let ((report, result), request) = (crossbeam_channel::bounded(1), request.clone());
        let first = move || self.follow(&request)?.next().transpose();
        spawn("client", move || drop(report.send(first())))?;
        match result.recv_timeout(PATIENCE).ok().with_context(|| self.silence())?? {
            Some(Event::Status(status)) => Ok(*status),
            Some(Event::Refused(cause)) => Err(Error::msg(cause)),
            Some(Event::AwaitsServer) => Err(Absent::AwaitsServer.into()),
            _ => Err(Absent::Gone.into()),
        }
    }

    /// All that the program tells in answer, as it comes.
    pub fn follow(self, request: &Request) -> Result<impl Iterator<Item = Result<Event>> + use<>> {
        let path = self.path()?;
        let mut stream = match socket::connect(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::NotFound) =>
            {
                // A crash left it.
                let _ = std::fs::remove_file(path);
                return Err(Absent::Gone.into());
            }
            stream => stream?,
        };
        let line = serde_json::to_string(request)? + "\n";
        stream.write_all(line.as_bytes()).map_err(|_| Absent::Gone)?;
        let mut reader = BufReader::new(stream);
        Ok(std::iter::from_fn(move || {
            let mut line = String::new();
            (&mut reader).take(LONGEST_EVENT).read_line(&mut line).ok()?;
            let another =
                || format!("tdc-live (process {}) is of another version; restart it", self.pid);
            line.ends_with('\n').then(|| serde_json::from_str(&line).ok().with_context(another))
        }))
    }
}
