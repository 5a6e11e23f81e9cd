//! From a source to the capture ring.

use std::ffi::CString;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    Command, CreateRecordStreamReply, GetSourceInfo, RecordStreamParams, SampleFormat, SampleSpec,
    SourceInfo,
};

use super::connection::Connection;
use super::streams::{CHUNK_BYTES, PERIODS, Packet, SAMPLE_BYTES, bytes, next_packet, run, titled};
use crate::devices::device::{Connect, Stream};
use crate::devices::ports::Capture;
use crate::system::now;

pub fn open(source: &str, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
    let (mut server, name) = (Connection::open()?, Some(CString::new(source)?));
    let source: SourceInfo =
        server.ask(&Command::GetSourceInfo(GetSourceInfo { index: None, name: name.clone() }))?;
    let spec = SampleSpec { format: SampleFormat::Float32Le, ..source.sample_spec };
    let frame_bytes = usize::from(spec.channels.max(1)) * SAMPLE_BYTES;
    let mut capture = connect(spec.sample_rate, frame_bytes / SAMPLE_BYTES)?;
    server.ask::<CreateRecordStreamReply>(&Command::CreateRecordStream(RecordStreamParams {
        sample_spec: spec,
        channel_map: source.channel_map,
        source_name: name,
        // The queue keeps its default length, so a stall of ours costs the recording nothing.
        buffer_attr: BufferAttr {
            fragment_size: bytes(buffer / PERIODS, spec),
            ..Default::default()
        },
        flags: StreamFlags { adjust_latency: true, no_move: true, ..Default::default() },
        props: titled(c"Microphone"),
        ..Default::default()
    }))?;

    let (mut chunk, mut held) = (vec![0; CHUNK_BYTES], 0);
    let socket = run("capture", server, Arc::clone(capture.status()), move |server| {
        let Packet::Audio(mut left) = next_packet(server)? else { return Ok(()) };
        while left > 0 {
            let count = left.min(CHUNK_BYTES - held);
            server.socket.read_exact(&mut chunk[held..held + count])?;
            (left, held) = (left - count, held + count);
            let whole = held - held % frame_bytes;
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
    Ok(Box::new(socket))
}
