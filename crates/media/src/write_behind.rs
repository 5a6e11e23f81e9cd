//! A file written by a thread of its own, since encoding FLAC takes as long as the cleaning does.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use super::file_writer::FileWriter;

const WAITING_CHUNKS: usize = 4;

pub struct WriteBehind {
    chunks: SyncSender<Vec<f32>>,
    thread: Option<JoinHandle<io::Result<FileWriter>>>,
}

impl WriteBehind {
    pub fn start(mut writer: FileWriter) -> io::Result<Self> {
        let (chunks, waiting) = sync_channel::<Vec<f32>>(WAITING_CHUNKS);
        let thread = thread::Builder::new().name("encoder".into()).spawn(move || {
            waiting.iter().try_for_each(|chunk| writer.write(&chunk)).map(|()| writer)
        })?;
        Ok(Self { chunks, thread: Some(thread) })
    }

    /// A failure shows a few calls late, or in `finish`.
    pub fn write(&mut self, samples: &[f32]) -> io::Result<()> {
        self.chunks.send(samples.to_vec()).or_else(|_| outcome(self.thread.take()).map(drop))
    }

    /// Gives the writer back, once it has had every sample.
    pub fn finish(self) -> io::Result<FileWriter> {
        drop(self.chunks);
        outcome(self.thread)
    }
}

fn outcome(thread: Option<JoinHandle<io::Result<FileWriter>>>) -> io::Result<FileWriter> {
    let ended = thread.and_then(|thread| thread.join().ok());
    ended.unwrap_or_else(|| Err(io::Error::other("the encoder has stopped")))
}
