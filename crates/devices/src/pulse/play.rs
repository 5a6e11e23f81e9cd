//! From the worker to a sink.
//!
//! A server keeps a queue of its own, so the worker writes each block straight into that, and no
//! thread has to wake for playback. The server is told that the queue may be far longer than we keep
//! it. Its requests then only tell how much it has played.

use std::ffi::CString;
use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    self, ChannelMap, Command, CreatePlaybackStreamReply, DESCRIPTOR_SIZE, Descriptor,
    DescriptorFlags, PlaybackStreamParams, ProtocolError, SampleFormat, SampleSpec,
    SetPlaybackStreamBufferAttrParams,
};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::connection::Connection;
use super::streams::{
    CHUNK_BYTES, Packet, SAMPLE_BYTES, Socket, bytes, next_packet, period, titled,
};
use crate::device::{Connect, Stream};
use crate::ports::{Playback, Queue, StreamStatus};

/// In seconds: more than the largest buffer, and all that a stall can add to it.
const LONGEST_QUEUE: f64 = 1.5;
/// Room for a few hundred of the server's messages.
const INBOX_BYTES: usize = 1 << 14;

pub fn open(
    mut server: Connection,
    sink: &str,
    rate: u32,
    buffer: f64,
    connect: Connect<Playback>,
) -> Result<Box<dyn Stream>> {
    let outlet = connect(rate, 1)?;
    // The server remembers a volume for each title.
    let (title, channel_map) = match outlet.is_stereo() {
        true => (c"Cleaned speaker", ChannelMap::stereo()),
        false => (c"Cleaned microphone", ChannelMap::mono()),
    };
    let channels = channel_map.num_channels();
    let spec = SampleSpec { format: SampleFormat::Float32Le, channels, sample_rate: rate };
    let mut request = PlaybackStreamParams {
        sample_spec: spec,
        channel_map,
        buffer_attr: attributes(buffer, spec),
        flags: StreamFlags { early_requests: true, no_move: true, ..Default::default() },
        sink_name: Some(CString::new(sink)?),
        props: titled(title),
        ..Default::default()
    };
    // WirePlumber would otherwise play a stream whose sink is missing on the default one.
    request.props.set_bytes(c"node.dont-fallback", b"true\0");
    let stream: CreatePlaybackStreamReply = server.ask(&Command::CreatePlaybackStream(request))?;
    log::info!("{sink}: playing {spec:?}, {:?}", stream.buffer_attr);
    let (status, is_fed) = (Arc::clone(outlet.status()), Arc::<AtomicBool>::default());
    status.spare.set(buffer - period(buffer));
    status.buffered.set(stream.stream_latency as f64 * 1e-6);

    let socket = Socket::new(&server)?;
    let mut inbox = server.socket.buffer().to_vec();
    let held = inbox.len();
    inbox.resize(held.max(INBOX_BYTES), 0);
    server.socket.get_ref().set_nonblocking(true)?;
    outlet.push(Box::new(ServerQueue {
        socket: server.socket.into_inner(),
        version: server.version,
        channel: stream.channel,
        bytes_per_second: bytes(1.0, spec).into(),
        queued_bytes: 0,
        inbox,
        held,
        packet: vec![0; DESCRIPTOR_SIZE + CHUNK_BYTES],
        is_fed: Arc::clone(&is_fed),
        status: Arc::clone(&status),
    }))?;
    Ok(Box::new(Playing { socket, spec, channel: stream.channel, is_fed, status }))
}

struct ServerQueue {
    socket: UnixStream,
    version: u16,
    channel: u32,
    bytes_per_second: f64,
    queued_bytes: usize,
    /// The first `held` bytes are those of messages that have not come whole.
    inbox: Vec<u8>,
    held: usize,
    packet: Vec<u8>,
    is_fed: Arc<AtomicBool>,
    status: Arc<StreamStatus>,
}

impl ServerQueue {
    fn read_messages(&mut self) -> Result<(), ProtocolError> {
        match self.socket.read(&mut self.inbox[self.held..]) {
            Ok(0) => return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            count => self.held += count?,
        }
        let mut rest = &self.inbox[..self.held];
        while let Some(length) = rest.first_chunk().map(|bytes| u32::from_be_bytes(*bytes))
            && let Some((mut packet, later)) =
                rest.split_at_checked(DESCRIPTOR_SIZE + length as usize)
        {
            match next_packet(&mut packet, self.version)? {
                Packet::Request(played) => {
                    self.queued_bytes = self.queued_bytes.saturating_sub(played);
                    self.status.beat();
                }
                Packet::Underflow => self.status.glitch(),
                _ => {}
            }
            rest = later;
        }
        let taken = self.held - rest.len();
        self.inbox.copy_within(taken..self.held, 0);
        self.held -= taken;
        Ok(())
    }

    /// A server that has let its socket fill up is as good as gone.
    fn send(&mut self, samples: &[f32]) -> Result<(), ProtocolError> {
        let (length, flags) = (size_of_val(samples), DescriptorFlags::empty());
        let descriptor =
            Descriptor { length: length as u32, channel: self.channel, offset: 0, flags };
        let (mut head, body) = self.packet.split_at_mut(DESCRIPTOR_SIZE);
        protocol::write_descriptor(&mut head, &descriptor)?;
        let slots = body.as_chunks_mut().0.iter_mut();
        slots.zip(samples).for_each(|(slot, sample)| *slot = sample.to_le_bytes());
        self.queued_bytes += length;
        Ok(io::Write::write_all(&mut self.socket, &self.packet[..DESCRIPTOR_SIZE + length])?)
    }
}

impl Queue for ServerQueue {
    fn level(&mut self) -> Option<f64> {
        self.is_fed.store(true, Relaxed);
        if !self.status.has_failed() && self.read_messages().is_err() {
            self.status.fail();
        }
        Some(self.queued_bytes as f64 / self.bytes_per_second)
    }

    fn write(&mut self, samples: &[f32]) {
        let mut parts = samples.chunks(CHUNK_BYTES / SAMPLE_BYTES);
        if self.status.has_failed() || parts.any(|part| self.send(part).is_err()) {
            self.status.fail();
        }
    }
}

struct Playing {
    socket: Socket,
    spec: SampleSpec,
    channel: u32,
    is_fed: Arc<AtomicBool>,
    status: Arc<StreamStatus>,
}

impl Stream for Playing {
    fn resize(&mut self, buffer: f64) -> bool {
        self.status.spare.set(buffer - period(buffer));
        self.socket.order(&Command::SetPlaybackStreamBufferAttr(
            SetPlaybackStreamBufferAttrParams {
                index: self.channel,
                buffer_attr: attributes(buffer, self.spec),
                adjust_latency: false,
                early_requests: true,
            },
        ))
    }

    /// While the microphone is away nothing is played, and only a closed connection is a fault.
    fn tend(&mut self) {
        if !self.is_fed.swap(false, Relaxed) {
            let mut watched = [PollFd::new(&self.socket.stream, PollFlags::RDHUP)];
            match poll(&mut watched, Some(&Timespec::default())) {
                Ok(1..) => self.status.fail(),
                _ => self.status.beat(),
            }
        }
    }
}

fn attributes(buffer: f64, spec: SampleSpec) -> BufferAttr {
    BufferAttr {
        target_length: bytes(LONGEST_QUEUE, spec),
        minimum_request_length: bytes(period(buffer), spec),
        // With none, the server's place in the queue would run on through an underrun.
        pre_buffering: bytes(0.0, spec),
        ..Default::default()
    }
}
