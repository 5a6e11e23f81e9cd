//! From a source to the capture ring.

use std::ffi::CString;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    Command, CreateRecordStreamReply, GetSourceInfo, RecordStreamParams, SampleFormat, SampleSpec,
};

use super::connection::Connection;
use super::snapshot::Node;
use super::streams::{CHUNK_BYTES, PERIODS, Packet, SAMPLE_BYTES, bytes, next_packet, run, titled};
use crate::device::{Connect, Stream};
use crate::ports::Capture;
use tdc_system::now;

/// Where a stream may be. Moved anywhere else, it is deaf.
pub struct Placement {
    /// The server's index for the stream.
    pub stream: u32,
    channels: u8,
    approved: AtomicU32,
}

impl Placement {
    /// With other channels the server would mix them, and not by their share of the sound.
    pub fn suits(&self, source: &Node) -> bool {
        source.spec.channels == self.channels
    }

    pub fn approve(&self, source: &Node) {
        self.approved.store(source.index, Relaxed);
    }
}

pub fn open(
    source: &str,
    may_move: bool,
    buffer: f64,
    connect: Connect<Capture>,
) -> Result<(Box<dyn Stream>, Arc<Placement>)> {
    let (mut server, name) = (Connection::open()?, Some(CString::new(source)?));
    let source: Node =
        server.ask(&Command::GetSourceInfo(GetSourceInfo { index: None, name: name.clone() }))?;
    let spec = SampleSpec { format: SampleFormat::Float32Le, ..source.spec };
    let frame_bytes = usize::from(spec.channels.max(1)) * SAMPLE_BYTES;
    let mut capture = connect(spec.sample_rate, frame_bytes / SAMPLE_BYTES)?;
    let stream: CreateRecordStreamReply =
        server.ask(&Command::CreateRecordStream(RecordStreamParams {
            sample_spec: spec,
            channel_map: source.channel_map,
            source_name: name,
            // The queue keeps its default length, so a stall of ours costs the recording nothing.
            buffer_attr: BufferAttr {
                fragment_size: bytes(buffer / PERIODS, spec),
                ..Default::default()
            },
            flags: StreamFlags { adjust_latency: true, no_move: !may_move, ..Default::default() },
            props: titled(c"Microphone"),
            ..Default::default()
        }))?;
    capture
        .status()
        .period
        .set(f64::from(stream.buffer_attr.fragment_size) / f64::from(bytes(1.0, spec)));
    let approved = AtomicU32::new(source.index);
    let placement =
        Arc::new(Placement { stream: stream.stream_index, channels: spec.channels, approved });

    let (mut chunk, mut held) = (vec![0; CHUNK_BYTES], 0);
    let (allowed, mut source) = (Arc::clone(&placement), source.index);
    let socket = run("capture", server, Arc::clone(capture.status()), move |server| {
        let mut left = 0;
        match next_packet(server)? {
            Packet::Audio(length) => left = length,
            Packet::Moved(index) => source = index,
            _ => {}
        }
        let is_deaf = source != allowed.approved.load(Relaxed);
        while left > 0 {
            let count = left.min(CHUNK_BYTES - held);
            server.socket.read_exact(&mut chunk[held..held + count])?;
            (left, held) = (left - count, held + count);
            let whole = held - held % frame_bytes;
            if is_deaf {
                chunk[..whole].fill(0);
            }
            // After a long stall the server holds more than the ring does. It can wait.
            while capture.room() < whole / frame_bytes {
                std::thread::sleep(Duration::from_millis(5));
            }
            capture.push(
                now(),
                &mut chunk[..whole].as_chunks().0.iter().copied().map(f32::from_le_bytes),
            );
            chunk.copy_within(whole..held, 0);
            held -= whole;
        }
        Ok(())
    })?;
    Ok((Box::new(socket), placement))
}
