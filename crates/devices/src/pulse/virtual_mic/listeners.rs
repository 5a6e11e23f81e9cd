//! The streams that heard the virtual microphone when it was removed, and which the server then
//! moved to another. A server never gives one index to two streams, and its cookie is new at each start.

use std::ffi::CString;

use pulseaudio::protocol::{Command, MoveStreamParams};

use crate::pulse::connection::Connection;
use crate::pulse::snapshot::{SOURCE, Snapshot, Stream};
use tdc_system::memory;

const NAME: &str = "listeners";

fn line(now: &Snapshot, stream: &Stream) -> String {
    format!("{} {}", now.cookie, stream.index)
}

pub fn remember(now: &Snapshot) {
    let ours = now.recorders.iter().filter(|stream| is_ours(now, stream));
    memory::remember(NAME, &ours.map(|stream| line(now, stream)).collect::<Vec<_>>());
}

pub fn take_back(server: &mut Connection, now: &Snapshot) {
    let lines = memory::recall(NAME);
    memory::remember(NAME, &[]);
    let has_strayed =
        |stream: &&Stream| lines.contains(&line(now, stream)) && !is_ours(now, stream);
    for stream in now.recorders.iter().filter(has_strayed) {
        log::info!("taking back the listener {}", stream.index);
        let (index, device_name) = (Some(stream.index), CString::new(SOURCE).ok());
        // It may have ended meanwhile.
        let order = MoveStreamParams { index, device_index: None, device_name };
        let _ = server.tell(&Command::MoveSourceOutput(order));
    }
}

fn is_ours(now: &Snapshot, stream: &Stream) -> bool {
    now.source(SOURCE).is_some_and(|source| source.index == stream.device)
}
