//! Ctrl-C as the end of a pipe, so that what has come through it is kept.

use std::io::{self, Cursor, Read};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use tdc_system::{on_interrupt, spawn};

/// A recorder gets the same Ctrl-C, and has this long to hand over what it holds.
const GRACE: Duration = Duration::from_secs(1);
const PIECE_LEN: usize = 1 << 16;

static FINISHES: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: OnceLock<Instant> = OnceLock::new();

/// From now on Ctrl-C only ends the pipes that are opened. Drafts and runs of ffmpeg outlive it.
pub fn finish_on_interrupt() -> Result<()> {
    FINISHES.store(true, Relaxed);
    on_interrupt(|_| _ = INTERRUPTED.set(Instant::now()))
}

pub fn finishes() -> bool {
    FINISHES.load(Relaxed)
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.get().is_some()
}

fn may_read() -> bool {
    INTERRUPTED.get().is_none_or(|time| time.elapsed() < GRACE)
}

/// A pipe that ends soon after Ctrl-C, even if its writer goes on or says nothing.
pub struct Interruptible {
    /// The mutex only makes it `Sync`, which symphonia asks for.
    pieces: Mutex<Receiver<io::Result<Vec<u8>>>>,
    piece: Cursor<Vec<u8>>,
}

impl Interruptible {
    pub fn new(mut pipe: impl Read + Send + 'static) -> Result<Self> {
        let (sender, pieces) = mpsc::sync_channel(4);
        spawn("pipe", move || {
            let mut bytes = vec![0; PIECE_LEN];
            while may_read() {
                let piece = pipe.read(&mut bytes).map(|count| bytes[..count].to_vec());
                if piece.as_ref().is_ok_and(Vec::is_empty) || sender.send(piece).is_err() {
                    break;
                }
            }
        })?;
        Ok(Self { pieces: Mutex::new(pieces), piece: Cursor::default() })
    }
}

impl Read for Interruptible {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let pieces = self.pieces.get_mut().unwrap_or_else(PoisonError::into_inner);
        while self.piece.position() == self.piece.get_ref().len() as u64 {
            match pieces.recv_timeout(GRACE / 10) {
                Ok(piece) => self.piece = Cursor::new(piece?),
                Err(RecvTimeoutError::Timeout) if may_read() => {}
                Err(_) => return Ok(0),
            }
        }
        self.piece.read(buffer)
    }
}
