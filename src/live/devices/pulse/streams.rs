//! Recording and playing, each on a connection and a thread of its own.

use std::ffi::CString;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, *};

use super::connection::{CONTROL, Connection};
use super::{Capture, Connect, Playback, Stream};
use crate::live::link::Health;
use crate::live::system::{now, raise_priority, spawn};

/// The server serves a buffer in this many parts, so all but one of them are slack.
const PERIODS: f64 = 4.0;
/// The most audio moved at once. Linux writes this much to a socket in one piece.
const CHUNK_BYTES: usize = 1 << 14;
const SAMPLE_BYTES: usize = 4;

pub fn record(source: &str, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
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
    let socket = run("capture", server, Arc::clone(&capture.health), move |server| {
        let Packet::Audio(mut left) = next_packet(server)? else { return Ok(()) };
        while left > 0 {
            let count = left.min(CHUNK_BYTES - held);
            server.socket.read_exact(&mut chunk[held..held + count])?;
            (left, held) = (left - count, held + count);
            let whole = held - held % frame_bytes;
            // After a long stall the server holds more than the ring does. It can wait.
            while capture.room() < whole / frame_bytes && capture.is_heard() {
                std::thread::sleep(Duration::from_millis(5));
            }
            capture.push(now(), chunk[..whole].as_chunks().0, f32::from_le_bytes);
            chunk.copy_within(whole..held, 0);
            held -= whole;
        }
        Ok(())
    })?;
    Ok(Box::new(socket))
}

pub fn play(sink: &str, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
    let (mut server, name) = (Connection::open()?, Some(CString::new(sink)?));
    let sink: SinkInfo =
        server.ask(&Command::GetSinkInfo(GetSinkInfo { index: None, name: name.clone() }))?;
    let spec = SampleSpec { format: SampleFormat::Float32Le, channels: 1, ..sink.sample_spec };
    let mut playback = connect(spec.sample_rate, 1)?;
    let stream: CreatePlaybackStreamReply =
        server.ask(&Command::CreatePlaybackStream(PlaybackStreamParams {
            sample_spec: spec,
            channel_map: ChannelMap::mono(),
            sink_name: name,
            buffer_attr: queue(buffer, spec),
            flags: StreamFlags { early_requests: true, no_move: true, ..Default::default() },
            props: titled(c"Cleaned microphone"),
            ..Default::default()
        }))?;
    let queued = f64::from(stream.buffer_attr.target_length) / f64::from(bytes(1.0, spec));
    playback.health.buffered.set(queued + stream.stream_latency as f64 * 1e-6);

    let (mut packet, mut wanted) =
        (vec![0; DESCRIPTOR_SIZE + CHUNK_BYTES], stream.requested_bytes as usize);
    let (version, health) = (server.version, Arc::clone(&playback.health));
    let socket = run("playback", server, Arc::clone(&playback.health), move |server| {
        while wanted >= SAMPLE_BYTES {
            let length = (wanted - wanted % SAMPLE_BYTES).min(CHUNK_BYTES);
            let descriptor = Descriptor {
                length: length as u32,
                channel: stream.channel,
                offset: 0,
                flags: DescriptorFlags::empty(),
            };
            let (mut head, body) = packet.split_at_mut(DESCRIPTOR_SIZE);
            protocol::write_descriptor(&mut head, &descriptor)?;
            playback.fill(now(), body[..length].as_chunks_mut().0, 1, f32::to_le_bytes);
            server.socket.get_mut().write_all(&packet[..DESCRIPTOR_SIZE + length])?;
            wanted -= length;
        }
        match next_packet(server)? {
            Packet::Request(length) => wanted += length,
            Packet::Underflow => playback.health.glitch(),
            Packet::Audio(_) => return Err(io::Error::from(io::ErrorKind::InvalidData).into()),
            Packet::Other => {}
        }
        Ok(())
    })?;
    Ok(Box::new(Playing { socket, spec, channel: stream.channel, version, health }))
}

struct Playing {
    socket: Socket,
    spec: SampleSpec,
    channel: u32,
    version: u16,
    health: Arc<Health>,
}

impl Stream for Playing {
    fn resize(&mut self, buffer: f64) -> bool {
        let buffer_attr = queue(buffer, self.spec);
        let change = SetPlaybackStreamBufferAttrParams {
            index: self.channel,
            buffer_attr,
            adjust_latency: false,
            early_requests: true,
        };
        self.health.buffered.set(buffer + buffer / PERIODS);
        // One small write, so that it cannot land inside a packet of the audio thread's.
        let mut packet = Vec::new();
        protocol::write_command_message(
            &mut packet,
            0,
            &Command::SetPlaybackStreamBufferAttr(change),
            self.version,
        )
        .is_ok()
            && self.socket.0.write_all(&packet).is_ok()
    }
}

fn queue(buffer: f64, spec: SampleSpec) -> BufferAttr {
    BufferAttr {
        target_length: bytes(buffer, spec),
        minimum_request_length: bytes(buffer / PERIODS, spec),
        ..Default::default()
    }
}

enum Packet {
    /// This many bytes follow.
    Audio(usize),
    Request(usize),
    Underflow,
    Other,
}

/// Only commands that are plain numbers are parsed, so nothing is allocated.
fn next_packet(server: &mut Connection) -> Result<Packet, ProtocolError> {
    let descriptor = protocol::read_descriptor(&mut server.socket)?;
    if descriptor.channel != CONTROL {
        return Ok(Packet::Audio(descriptor.length as usize));
    }
    let mut body = (&mut server.socket).take(descriptor.length.into());
    let mut fields = TagStructReader::new(&mut body, server.version);
    let (tag, _sequence) = (fields.read_u32()?, fields.read_u32()?);
    let is = |command: CommandTag| tag == command as u32;
    let packet = if is(CommandTag::Request) {
        Packet::Request(fields.read::<Request>()?.length as usize)
    } else if is(CommandTag::Underflow) {
        Packet::Underflow
    } else if is(CommandTag::PlaybackStreamKilled) || is(CommandTag::RecordStreamKilled) {
        return Err(io::Error::from(io::ErrorKind::ConnectionAborted).into());
    } else {
        Packet::Other
    };
    io::copy(&mut body, &mut io::sink())?;
    Ok(packet)
}

/// Repeats `step` on a new thread until the connection ends.
fn run(
    name: &str,
    mut server: Connection,
    health: Arc<Health>,
    mut step: impl FnMut(&mut Connection) -> Result<(), ProtocolError> + Send + 'static,
) -> Result<Socket> {
    // From here on the supervisor judges silence.
    server.socket.get_ref().set_read_timeout(None)?;
    let socket = Socket(server.socket.get_ref().try_clone()?);
    spawn(name, move || {
        raise_priority();
        while step(&mut server).is_ok() {}
        health.fail();
    })?;
    Ok(socket)
}

/// Closing it ends the stream and its thread, whatever state the server is in.
struct Socket(UnixStream);

impl Stream for Socket {}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}

fn bytes(seconds: f64, spec: SampleSpec) -> u32 {
    (seconds * f64::from(spec.sample_rate)).round().max(1.0) as u32
        * u32::from(spec.channels)
        * SAMPLE_BYTES as u32
}

fn titled(title: &std::ffi::CStr) -> Props {
    let mut properties = Props::new();
    properties.set(Prop::MediaName, title);
    properties
}
