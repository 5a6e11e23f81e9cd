//! Hands each request on, and writes back what it is told. It waits for no client.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use tdc_system::socket::{self, Caller};
use tdc_system::spawn;

use super::instance::Instance;
use super::messages::{Event, Request};

const LONGEST_REQUEST: usize = 1_024;
/// Of more clients than this, or after this long, the one that has been silent longest is dropped.
const CLIENTS: usize = 32;
const PATIENCE: Duration = Duration::from_secs(2);
/// The pause after each look at the clients, which bounds the processor time of a flood.
const PAUSE: Duration = Duration::from_millis(1);
/// A client may be this many events behind, and is given this long for the last of them.
const BACKLOG: usize = 64;
const LAST_WORDS: Duration = Duration::from_millis(500);

/// A request, and where the events in answer go. The client sees an end once that is dropped.
pub struct Call {
    pub request: Request,
    pub reply: Sender<Event>,
}

impl Call {
    pub fn new(request: Request) -> (Self, Receiver<Event>) {
        let (reply, events) = bounded(BACKLOG);
        (Self { request, reply }, events)
    }
}

/// Dropping it takes the socket's name away, and lets the last events go out.
pub struct Serving {
    path: PathBuf,
    /// Each thread that writes to a client holds a clone.
    writers: Arc<()>,
}

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
        let start = Instant::now();
        while Arc::strong_count(&self.writers) > 1 && start.elapsed() < LAST_WORDS {
            std::thread::sleep(PAUSE);
        }
    }
}

struct Client {
    stream: Caller,
    line: Vec<u8>,
    since: Instant,
}

/// `own` is this program.
pub fn serve(own: Instance, calls: Sender<Call>) -> Result<Serving> {
    let path = own.path()?;
    let listener = socket::Listener::bind(&path)
        .with_context(|| format!("cannot create {}", path.display()))?;
    let (serving, (arrivals, arrived)) = (Serving { path, writers: Arc::default() }, bounded(0));
    let writers = Arc::downgrade(&serving.writers);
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
        let mut clients = VecDeque::<Client>::new();
        loop {
            let patience = if clients.is_empty() { Duration::MAX } else { 10 * PAUSE };
            clients.extend(arrived.recv_timeout(patience));
            for mut client in std::mem::take(&mut clients) {
                match client.read() {
                    Some(true) => client.attend(&calls, writers.upgrade()),
                    Some(false) if client.since.elapsed() < PATIENCE => clients.push_back(client),
                    _ => {}
                }
            }
            if clients.len() > CLIENTS {
                clients.pop_front();
            }
            std::thread::sleep(PAUSE);
        }
    })?;
    Ok(serving)
}

impl Client {
    /// Returns whether its request has come, or `None` if it never will.
    fn read(&mut self) -> Option<bool> {
        let mut bytes = [0; LONGEST_REQUEST];
        match self.stream.read(&mut bytes[..LONGEST_REQUEST - self.line.len()]) {
            Ok(0) => return None,
            Ok(count) => self.line.extend(&bytes[..count]),
            Err(error) => return (error.kind() == ErrorKind::WouldBlock).then_some(false),
        }
        let is_whole = self.line.contains(&b'\n');
        (is_whole || self.line.len() < LONGEST_REQUEST).then_some(is_whole)
    }

    fn attend(mut self, calls: &Sender<Call>, writer: Option<Arc<()>>) {
        let Ok(request) = serde_json::from_slice(&self.line) else {
            // It fits the socket's buffer.
            self.write(&Event::Refused("it is of another version; restart it".into()));
            return;
        };
        let (call, events) = Call::new(request);
        let write = move || {
            let _until_the_end = writer;
            events.iter().try_for_each(|event| self.write(&event))
        };
        if spawn("reply", write).is_ok() {
            let _ = calls.send(call);
        }
    }

    fn write(&mut self, event: &Event) -> Option<()> {
        self.stream.write_all((serde_json::to_string(event).ok()? + "\n").as_bytes()).ok()
    }
}
