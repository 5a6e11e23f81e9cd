//! Answers requests on threads of ordinary priority. It waits for no client.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::messages::{Answer, Request, Status};
use tdc_system::socket::{self, Caller};
use tdc_system::spawn;

const LONGEST_REQUEST: usize = 1_024;
/// Of more clients than this, or after this long, the one that has been silent longest is dropped.
const CLIENTS: usize = 32;
const PATIENCE: Duration = Duration::from_secs(2);
/// The pause after each look at the clients, which bounds the processor time of a flood.
const PAUSE: Duration = Duration::from_millis(1);

/// Dropping it takes the socket's name away.
pub struct Serving(PathBuf);

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

struct Client {
    stream: Caller,
    line: Vec<u8>,
    since: Instant,
}

/// An error of `answer` goes to the client.
pub fn serve(
    mut answer: impl FnMut(Request) -> Result<Status> + Send + 'static,
) -> Result<Serving> {
    let path = socket::folder()?.join(format!("{}.sock", std::process::id()));
    let listener = socket::Listener::bind(&path)
        .with_context(|| format!("cannot create {}", path.display()))?;
    let (serving, (arrivals, arrived)) = (Serving(path), crossbeam_channel::bounded(0));
    spawn("door", move || {
        loop {
            match listener.accept() {
                Ok(stream) => {
                    drop(arrivals.send(Client { stream, line: Vec::new(), since: Instant::now() }))
                }
                Err(_) => std::thread::sleep(10 * PAUSE),
            }
        }
    })?;
    spawn("control", move || {
        let mut clients = VecDeque::new();
        loop {
            let patience = if clients.is_empty() { Duration::MAX } else { 10 * PAUSE };
            clients.extend(arrived.recv_timeout(patience));
            clients.retain_mut(|client| {
                client.attend(&mut answer) && client.since.elapsed() < PATIENCE
            });
            if clients.len() > CLIENTS {
                clients.pop_front();
            }
            std::thread::sleep(PAUSE);
        }
    })?;
    Ok(serving)
}

impl Client {
    /// Returns whether its request has yet to come.
    fn attend(&mut self, answer: impl FnOnce(Request) -> Result<Status>) -> bool {
        let mut bytes = [0; LONGEST_REQUEST];
        match self.stream.read(&mut bytes[..LONGEST_REQUEST - self.line.len()]) {
            Ok(0) => return false,
            Ok(count) => self.line.extend(&bytes[..count]),
            Err(error) => return error.kind() == ErrorKind::WouldBlock,
        }
        let Some(end) = self.line.iter().position(|byte| *byte == b'\n') else {
            return self.line.len() < LONGEST_REQUEST;
        };
        let request = serde_json::from_slice(&self.line[..end])
            .context("it is of another version; restart it");
        let answer: Answer = request.and_then(answer).map_err(|error| format!("{error:#}"));
        if let Ok(text) = serde_json::to_string(&answer) {
            // It fits the socket's buffer, and a client that has gone needs no answer.
            let _ = self.stream.write_all((text + "\n").as_bytes());
        }
        false
    }
}
