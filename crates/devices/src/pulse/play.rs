//! From the playback ring to a sink.
//!
//! Unlike a sound card, the server can be answered late, for as long as its queue lasts. So all the
//! slack is kept in that queue, where it covers a late worker and a late server alike.

use std::ffi::CString;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    self, ChannelMap, ChannelPosition, ChannelVolume, Command, CreatePlaybackStreamReply,
    DESCRIPTOR_SIZE, Descriptor, DescriptorFlags, PlaybackStreamParams, ProtocolError,
    SampleFormat, SampleSpec, SetPlaybackStreamBufferAttrParams,
};

use super::connection::Connection;
use super::streams::{
    CHUNK_BYTES, PERIODS, Packet, SAMPLE_BYTES, Socket, bytes, next_packet, run, titled,
};
use crate::device::{Connect, Stream};
use crate::ports::{Playback, StreamStatus};
use tdc_system::now;

/// How often the ring is looked at while the server is owed samples.
const LOOK: Duration = Duration::from_micros(500);
/// With this share of the buffer owed, only its last period is left in which to fade out.
const NEARLY_DRY: f64 = 0.7;
/// A debt that lasts this long will not be caught up, as when the buffer has grown.
const LASTING: f64 = 0.1;

/// What is played. The server remembers a volume for each.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Monitor,
    Feed,
    Speaker,
}

pub fn open(
    mut server: Connection,
    sink: &str,
    rate: u32,
    purpose: Purpose,
    buffer: f64,
    connect: Connect<Playback>,
) -> Result<Box<dyn Stream>> {
    let playback = connect(rate, 1)?;
    playback.status().can_wait.store(true, Relaxed);
    let (title, channel_map) = match purpose {
        Purpose::Feed => (c"Virtual microphone", ChannelMap::new([ChannelPosition::Aux0])),
        Purpose::Speaker => (c"Cleaned speaker", ChannelMap::stereo()),
        Purpose::Monitor if playback.is_stereo() => (c"Cleaned speaker", ChannelMap::stereo()),
        Purpose::Monitor => (c"Cleaned microphone", ChannelMap::mono()),
    };
    let channels = channel_map.num_channels();
    let spec = SampleSpec { format: SampleFormat::Float32Le, channels, sample_rate: rate };
    let (mut props, is_feed) = (titled(title), purpose == Purpose::Feed);
    // WirePlumber would otherwise play a stream whose sink is missing on the default one.
    props.set_bytes(c"node.dont-fallback", b"true\0");
    let stream: CreatePlaybackStreamReply =
        server.ask(&Command::CreatePlaybackStream(PlaybackStreamParams {
            sample_spec: spec,
            channel_map,
            sink_name: Some(CString::new(sink)?),
            buffer_attr: queue(buffer, spec),
            flags: StreamFlags {
                early_requests: true,
                no_move: true,
                start_muted: is_feed.then_some(false),
                ..Default::default()
            },
            cvolume: is_feed.then(|| ChannelVolume::norm(channels)),
            props,
            ..Default::default()
        }))?;
    log::info!("{sink}: playing {spec:?}, {:?}", stream.buffer_attr);
    let (status, second) = (Arc::clone(playback.status()), f64::from(bytes(1.0, spec)));
    status.period.set(f64::from(stream.buffer_attr.minimum_request_length) / second);
    status.buffered.set(
        f64::from(stream.buffer_attr.target_length) / second + stream.stream_latency as f64 * 1e-6,
    );

    let (channel, version) = (stream.channel, server.version);
    let mut feeder = Feeder {
        playback,
        channel,
        second,
        frame_bytes: usize::from(channels) * SAMPLE_BYTES,
        owed: stream.requested_bytes as usize,
        short_since: None,
        packet: vec![0; DESCRIPTOR_SIZE + CHUNK_BYTES],
    };
    let socket = run("playback", server, Arc::clone(&status), move |server| feeder.step(server))?;
    Ok(Box::new(Playing { socket, spec, channel, version, status }))
}

struct Feeder {
    playback: Playback,
    channel: u32,
    /// Bytes in a second, and bytes that the server has asked for.
    second: f64,
    owed: usize,
    frame_bytes: usize,
    short_since: Option<f64>,
    packet: Vec<u8>,
}

impl Feeder {
    fn step(&mut self, server: &mut Connection) -> Result<(), ProtocolError> {
        while self.owed < self.frame_bytes || (self.short_since.is_some() && server.has_input()) {
            match next_packet(server)? {
                Packet::Request(length) => self.owed += length,
                Packet::Underflow => self.playback.status().glitch(),
                Packet::Audio(_) => {
                    return Err(std::io::Error::from(std::io::ErrorKind::InvalidData).into());
                }
                Packet::Moved(_) | Packet::Other => {}
            }
        }
        let nearly_dry =
            self.owed as f64 / self.second > NEARLY_DRY * self.playback.status().buffered.get();
        let gives_up = self.short_since.is_some_and(|since| nearly_dry || now() - since > LASTING);
        let ready = if gives_up { usize::MAX } else { self.playback.ready() };
        let mut length = ready.min(self.owed / self.frame_bytes) * self.frame_bytes;
        self.owed -= length;
        while length > 0 {
            self.send(server, length.min(CHUNK_BYTES))?;
            length = length.saturating_sub(CHUNK_BYTES);
        }
        self.short_since =
            (self.owed >= self.frame_bytes).then(|| self.short_since.unwrap_or_else(now));
        if self.short_since.is_some() {
            std::thread::sleep(LOOK);
        }
        Ok(())
    }

    fn send(&mut self, server: &mut Connection, length: usize) -> Result<(), ProtocolError> {
        let descriptor = Descriptor {
            length: length as u32,
            channel: self.channel,
            offset: 0,
            flags: DescriptorFlags::empty(),
        };
        let (mut head, body) = self.packet.split_at_mut(DESCRIPTOR_SIZE);
        protocol::write_descriptor(&mut head, &descriptor)?;
        let mut frames = body[..length].chunks_exact_mut(self.frame_bytes);
        self.playback.fill(now(), frames.len(), &mut |pair| {
            let slots = frames.next().unwrap_or_default().as_chunks_mut().0;
            slots.iter_mut().zip(pair).for_each(|(slot, sample)| *slot = sample.to_le_bytes());
        });
        Ok(server.socket.get_mut().write_all(&self.packet[..DESCRIPTOR_SIZE + length])?)
    }
}

struct Playing {
    socket: Socket,
    spec: SampleSpec,
    channel: u32,
    version: u16,
    status: Arc<StreamStatus>,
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
        self.status.buffered.set(buffer + buffer / PERIODS);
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
