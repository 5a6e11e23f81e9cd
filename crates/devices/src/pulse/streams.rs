//! What recording and playing share. Each has a connection and a thread of its own.

use std::io::{self, Read};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use anyhow::Result;
use pulseaudio::protocol::{
    self, CommandTag, Prop, Props, ProtocolError, Request, SampleSpec, TagStructReader,
};

use super::connection::{CONTROL, Connection};
use crate::device::Stream;
use crate::ports::StreamStatus;
use tdc_system::{raise_priority, spawn};

/// Six periods of 2.5 ms.
pub const USUAL_BUFFER: f64 = 0.015;
/// The server serves a buffer in this many parts, so all but one of them are slack.
pub const PERIODS: f64 = 6.0;
/// The most audio moved at once. Linux writes this much to a socket in one piece.
pub const CHUNK_BYTES: usize = 1 << 14;
pub const SAMPLE_BYTES: usize = 4;

pub enum Packet {
    /// This many bytes follow.
    Audio(usize),
    Request(usize),
    Underflow,
    /// The stream now records from the source with this index.
    Moved(u32),
    Other,
}

/// Only commands that are plain numbers are parsed, so nothing is allocated.
pub fn next_packet(server: &mut Connection) -> Result<Packet, ProtocolError> {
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
    } else if is(CommandTag::RecordStreamMoved) {
        let _channel = fields.read_u32()?;
        Packet::Moved(fields.read_u32()?)
    } else if is(CommandTag::PlaybackStreamKilled) || is(CommandTag::RecordStreamKilled) {
        return Err(io::Error::from(io::ErrorKind::ConnectionAborted).into());
    } else {
        Packet::Other
    };
    io::copy(&mut body, &mut io::sink())?;
    Ok(packet)
}

/// Repeats `step` on a new thread until the connection ends.
pub fn run(
    name: &str,
    mut server: Connection,
    status: Arc<StreamStatus>,
    mut step: impl FnMut(&mut Connection) -> Result<(), ProtocolError> + Send + 'static,
) -> Result<Socket> {
    // From here on the supervisor judges silence.
    server.socket.get_ref().set_read_timeout(None)?;
    let socket = Socket(server.socket.get_ref().try_clone()?);
    spawn(name, move || {
        raise_priority();
        while step(&mut server).is_ok() {}
        status.fail();
    })?;
    Ok(socket)
}

/// Closing it ends the stream and its thread, whatever state the server is in.
pub struct Socket(pub UnixStream);

impl Stream for Socket {}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}

pub fn bytes(seconds: f64, spec: SampleSpec) -> u32 {
    (seconds * f64::from(spec.sample_rate)).round().max(1.0) as u32
        * u32::from(spec.channels)
        * SAMPLE_BYTES as u32
}

/// Both servers remember volume and mute by the application, unless a stream names something finer.
pub fn titled(title: &std::ffi::CStr) -> Props {
    let mut properties = Props::new();
    properties.set(Prop::MediaName, title);
    let id = format!("tdc-live.{}\0", title.to_string_lossy().to_lowercase().replace(' ', "-"));
    properties.set_bytes(c"application.id", id.as_bytes());
    properties.set_bytes(c"module-stream-restore.id", id.as_bytes());
    properties
}
