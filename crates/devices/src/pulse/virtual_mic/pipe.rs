//! The virtual microphone on PulseAudio: a named pipe that `module-pipe-source` reads.
//!
//! The source has no clock. It passes on what comes as it comes, so there is no drift to correct.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};
use pulseaudio::protocol::{Command, ServerInfo};
use rustix::fs::{Mode, OFlags};

use crate::device::{Connect, Stream};
use crate::ports::{Playback, Queue, StreamStatus};
use crate::pulse::connection::Connection;
use crate::pulse::modules::{Module, RATE};
use crate::pulse::snapshot::SOURCE;
use crate::pulse::streams::SAMPLE_BYTES;
use crate::pulse::watcher;
use tdc_system::{AtomicF64, now};

/// The server reads only while someone listens. What has waited this many seconds is thrown away,
/// so that the next listener does not hear what was said before it came.
const STALE: f64 = 0.06;
/// After this many seconds without a block the microphone is away, and listeners are given silence.
const IDLE: f64 = 0.2;
/// Linux writes this much to a pipe whole or not at all, so no sample is ever split.
const ATOMIC_BYTES: usize = 4_096;

/// The module's last argument. The pipe lies in a folder that only this user can enter.
pub fn argument(server: &mut Connection) -> Result<String> {
    let cookie = server.ask::<ServerInfo>(&Command::GetServerInfo)?.cookie;
    let path = tdc_system::socket::folder()?.join(format!("microphone-{cookie:08x}"));
    let plain = path.to_str().filter(|text| !text.contains(['\'', '\\'])).with_context(|| {
        format!("PulseAudio cannot take the name {path:?}; set XDG_RUNTIME_DIR to a plainer one")
    })?;
    Ok(format!("file='{plain}'"))
}

pub fn path(module: &Module) -> Option<PathBuf> {
    Some(module.arguments.split_once(" file='")?.1.strip_suffix('\'')?.into())
}

pub fn suits(module: &Module) -> bool {
    path(module).and_then(|path| path.metadata().ok()).is_some_and(|it| it.file_type().is_fifo())
}

pub fn open(path: &Path, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
    let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = rustix::fs::open(path, flags, Mode::empty())
        .with_context(|| format!("cannot open {}", path.display()))?;
    let outlet = connect(RATE, 1)?;
    let pipe = Arc::new(Pipe {
        file: file.into(),
        empty_at: AtomicF64::default(),
        written_at: AtomicF64::default(),
        is_heard: is_heard().into(),
    });
    pipe.written_at.set(now());
    let status = Arc::clone(outlet.status());
    outlet.push(Box::new(Arc::clone(&pipe)))?;
    Ok(Box::new(Piping { pipe, status, tended_at: now() }))
}

fn is_heard() -> bool {
    watcher::latest().is_some_and(|now| {
        now.source(SOURCE).is_some_and(|own| now.recorders.iter().any(|it| it.device == own.index))
    })
}

struct Pipe {
    file: File,
    empty_at: AtomicF64,
    /// By the worker.
    written_at: AtomicF64,
    /// Until it is, it gets silence: what a crash left in it would go to the next listener.
    is_heard: AtomicBool,
}

impl Pipe {
    fn put(&self, samples: &[f32]) {
        let is_empty = rustix::io::ioctl_fionread(&self.file) == Ok(0);
        if is_empty || now() - self.empty_at.get() > STALE {
            if !is_empty {
                self.drain();
            }
            self.empty_at.set(now());
        }
        let mut bytes = [[0; SAMPLE_BYTES]; ATOMIC_BYTES / SAMPLE_BYTES];
        let is_heard = self.is_heard.load(Relaxed);
        for part in samples.chunks(bytes.len()) {
            let sound = part.iter().filter(|_| is_heard);
            bytes.iter_mut().zip(sound).for_each(|(slot, sample)| *slot = sample.to_le_bytes());
            // A pipe that is full has no reader.
            let _ = (&self.file).write(bytes[..part.len()].as_flattened());
        }
    }

    fn drain(&self) {
        while (&self.file).read(&mut [0; ATOMIC_BYTES]).is_ok_and(|count| count > 0) {}
    }
}

impl Queue for Arc<Pipe> {
    fn level(&mut self) -> Option<f64> {
        None
    }

    fn write(&mut self, samples: &[f32]) {
        self.written_at.set(now());
        self.put(samples);
    }
}

struct Piping {
    pipe: Arc<Pipe>,
    status: Arc<StreamStatus>,
    tended_at: f64,
}

impl Stream for Piping {
    fn resize(&mut self, _: f64) -> bool {
        true
    }

    fn tend(&mut self) {
        self.status.beat();
        self.pipe.is_heard.store(is_heard(), Relaxed);
        let elapsed = now() - std::mem::replace(&mut self.tended_at, now());
        if now() - self.pipe.written_at.get() > IDLE {
            self.pipe.put(&vec![0.0; (elapsed.min(IDLE) * f64::from(RATE)) as usize]);
        }
    }
}

impl Drop for Piping {
    fn drop(&mut self) {
        self.pipe.drain();
    }
}
