//! The virtual microphone on PipeWire: a null node, and a stream of ours that we link to its input.
//!
//! The PulseAudio protocol cannot do this. It has no links, and it plays only into sinks.

mod link;
mod pod;
mod stream;

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};

use crate::device::{Connect, Stream};
use crate::ports::Playback;
use crate::pulse::modules::{Module, RATE};
use crate::pulse::snapshot::SOURCE;
use crate::pulse::streams::period;
use link::Link;
use stream::NativeStream;

pub const MEDIA_CLASS: &str = "media.class=Audio/Source/Virtual";

pub fn suits(module: &Module) -> bool {
    module.arguments.contains(MEDIA_CLASS)
}

pub fn open(buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
    // The link finds it by name, and the stream before it may not have gone yet.
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let name = format!("tdc-live.{}.{}", std::process::id(), COUNT.fetch_add(1, Relaxed));
    let stream = NativeStream::open(&name, period(buffer), connect(RATE, 1)?.pull()?)?;
    let link = Link::new(&name, SOURCE).context("cannot link to it in PipeWire")?;
    Ok(Box::new(Linked { link, _stream: stream }))
}

struct Linked {
    link: Link,
    _stream: NativeStream,
}

impl Stream for Linked {
    fn tend(&mut self) {
        self.link.drop_events();
    }
}
