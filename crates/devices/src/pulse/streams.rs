//! What recording and playing share. Each has a connection of its own.

use std::io::{self, BufRead, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;

use anyhow::Result;
use pulseaudio::protocol::{
    self, Command, CommandTag, Prop, Props, ProtocolError, Request, SampleSpec, TagStructReader,
};

use super::connection::{CONTROL, Connection};

/// Two periods of 256 frames at 48 kHz. PipeWire rounds a period down to a power of two, and this
/// is the first that holds a block. A shorter one would only wake us more often.
pub const USUAL_BUFFER: f64 = 512.0 / 48_000.0;
const LONGEST_PERIOD: f64 = 2_048.0 / 48_000.0;
/// The most audio moved at once. Linux writes this much to a socket in one piece.
pub const CHUNK_BYTES: usize = 1 << 14;
pub const SAMPLE_BYTES: usize = 4;

/// The seconds that the server is asked to take or give at a time. The rest of a buffer is spare.
pub fn period(buffer: f64) -> f64 {
    (buffer / 2.0).min(LONGEST_PERIOD)
}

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
pub fn next_packet(input: &mut impl BufRead, version: u16) -> Result<Packet, ProtocolError> {
    let descriptor = protocol::read_descriptor(input)?;
    if descriptor.channel != CONTROL {
        return Ok(Packet::Audio(descriptor.length as usize));
    }
    let mut body = input.take(descriptor.length.into());
    let mut fields = TagStructReader::new(&mut body, version);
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

/// A second handle on a stream's connection. Closing it ends the stream, whatever state the server is in.
pub struct Socket {
    pub stream: UnixStream,
    version: u16,
}

impl Socket {
    pub fn new(server: &Connection) -> Result<Self> {
        Ok(Self { stream: server.socket.get_ref().try_clone()?, version: server.version })
    }

    /// Returns whether it was sent. That takes one small write, which cannot land inside a packet of audio.
    pub fn order(&mut self, command: &Command) -> bool {
        let mut packet = Vec::new();
        protocol::write_command_message(&mut packet, 0, command, self.version).is_ok()
            && self.stream.write_all(&packet).is_ok()
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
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
