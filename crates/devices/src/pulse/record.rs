//! From a source to the capture ring, on a thread of its own.

use std::ffi::CString;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::Result;
use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    ChannelMap, Command, CreateRecordStreamReply, GetSourceInfo, ProtocolError, RecordStreamParams,
    SampleFormat, SampleSpec, SetRecordStreamBufferAttrParams,
};

use super::connection::Connection;
use super::snapshot::Node;
use super::streams::{
    CHUNK_BYTES, Packet, SAMPLE_BYTES, Socket, bytes, next_packet, period, titled,
};
use crate::device::{Connect, Stream};
use crate::ports::Capture;
use tdc_system::{now, raise_priority, spawn};

/// Where a stream may be. Moved anywhere else, it is deaf.
pub struct Placement {
    /// The server's index for the stream.
    pub stream: u32,
    channels: u8,
    rate: u32,
    approved: AtomicU32,
}

impl Placement {
    /// With other channels the server would mix them, and not by their speech. At a higher
    /// rate it would drop the top of the band.
    pub fn suits(&self, source: &Node) -> bool {
        source.spec.channels == self.channels && source.spec.sample_rate <= self.rate
    }

    pub fn approve(&self, source: &Node) {
        self.approved.store(source.index, Relaxed);
    }
}

/// What is recorded.
#[derive(Clone, Copy, PartialEq)]
pub enum Tap {
    Microphone {
        may_move: bool,
    },
    /// What a speaker plays, for the echo canceller.
    Reference,
    VirtualSpeaker,
}

pub fn open(
    source: &str,
    tap: Tap,
    buffer: f64,
    connect: Connect<Capture>,
) -> Result<(Box<dyn Stream>, Arc<Placement>)> {
    let (mut server, name) = (Connection::open()?, Some(CString::new(source)?));
    let source: Node =
        server.ask(&Command::GetSourceInfo(GetSourceInfo { index: None, name: name.clone() }))?;
    let (title, channel_map) = match tap {
        Tap::Microphone { .. } => (c"Microphone", source.channel_map),
        Tap::Reference if source.spec.channels == 1 => (c"Echo reference", source.channel_map),
        Tap::Reference => (c"Echo reference", ChannelMap::stereo()),
        Tap::VirtualSpeaker => (c"Virtual speaker", source.channel_map),
    };
    let (channels, no_move) =
        (channel_map.num_channels(), tap != Tap::Microphone { may_move: true });
    let spec = SampleSpec { format: SampleFormat::Float32Le, channels, ..source.spec };
    let mut props = titled(title);
    // A mute that was left on in the mixer must not silence every later run.
    props.set_bytes(c"state.restore-props", b"false\0");
    if no_move {
        props.set_bytes(c"node.dont-fallback", b"true\0");
    }
    let frame_bytes = usize::from(spec.channels.max(1)) * SAMPLE_BYTES;
    let mut capture = connect(spec.sample_rate, frame_bytes / SAMPLE_BYTES)?;
    let stream: CreateRecordStreamReply =
        server.ask(&Command::CreateRecordStream(RecordStreamParams {
            sample_spec: spec,
            channel_map,
            source_name: name,
            buffer_attr: attributes(buffer, spec),
            flags: StreamFlags {
                // With `adjust_latency`, PulseAudio would wake us twice in a period.
                early_requests: true,
                no_move,
                start_muted: Some(false),
                ..Default::default()
            },
            props,
            ..Default::default()
        }))?;
    log::info!("{}: recording {spec:?}, {:?}", source.id, stream.buffer_attr);
    capture
        .status()
        .period
        .set(f64::from(stream.buffer_attr.fragment_size) / f64::from(bytes(1.0, spec)));
    let approved = AtomicU32::new(source.index);
    let placement = Arc::new(Placement {
        stream: stream.stream_index,
        channels: spec.channels,
        rate: spec.sample_rate,
        approved,
    });

    let (mut chunk, mut held) = (vec![0; CHUNK_BYTES], 0);
    let (allowed, mut source) = (Arc::clone(&placement), source.index);
    // From here on the supervisor judges silence.
    server.socket.get_ref().set_read_timeout(None)?;
    let (socket, status) = (Socket::new(&server)?, Arc::clone(capture.status()));
    let mut step = move || -> Result<(), ProtocolError> {
        let mut left = 0;
        match next_packet(&mut server.socket, server.version)? {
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
    };
    spawn("capture", move || {
        raise_priority();
        while step().is_ok() {}
        status.fail();
    })?;
    Ok((Box::new(Recording { socket, spec, channel: stream.channel }), placement))
}

struct Recording {
    socket: Socket,
    spec: SampleSpec,
    channel: u32,
}

impl Stream for Recording {
    fn resize(&mut self, buffer: f64) -> bool {
        self.socket.order(&Command::SetRecordStreamBufferAttr(SetRecordStreamBufferAttrParams {
            index: self.channel,
            buffer_attr: attributes(buffer, self.spec),
            adjust_latency: false,
            early_requests: true,
        }))
    }
}

/// The queue keeps its default length, so a stall of ours costs the recording nothing.
fn attributes(buffer: f64, spec: SampleSpec) -> BufferAttr {
    BufferAttr { fragment_size: bytes(period(buffer), spec), ..Default::default() }
}
