//! The source that other programs can pick: a null sink that we play into, and its monitor remapped
//! as a microphone, because browsers hide plain monitors.
//!
//! The sink shows among the outputs. PipeWire can keep one out of its lists, but then never answers
//! a PulseAudio client that asks to play into it.

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;

use super::connection::{Connection, text};
use super::feed_guard::FeedGuard;
use super::modules::{self, Modules, RATE};
use super::play::{self, Purpose};
use super::snapshot::{FEED, NOWHERE, SOURCE};
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Review, Speaker, Stream};
use crate::ports::Playback;

/// As menus show them.
const NAME: &str = "Clean microphone (tdc-live)";
const FEED_NAME: &str = "Not a speaker (feeds tdc-live)";
/// Only the first is remapped, and no server mixes stereo or surround sound into that one. It must
/// come first, since WirePlumber links an auxiliary port to the first that it finds.
const FEED_CHANNELS: [&str; 3] = ["aux0", "front-left", "front-right"];
/// A property of the sink that names the real microphone, in hexadecimal to need no quoting.
const MICROPHONE: &str = "tdc_live.microphone=";

/// The microphone behind a virtual one that is running, or that a crash has left.
pub(super) fn last_microphone(server: &mut Connection) -> Option<String> {
    let arguments =
        modules::find(server, &[FEED]).ok()?.into_iter().filter_map(|module| module.argument);
    let digits: Vec<u8> = arguments.into_iter().find_map(|all| {
        Some(
            text(&all)
                .split_once(MICROPHONE)?
                .1
                .bytes()
                .take_while(u8::is_ascii_hexdigit)
                .collect(),
        )
    })?;
    let bytes =
        digits.chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok());
    String::from_utf8(bytes.collect::<Option<_>>()?).ok()
}

/// Adds the source, to be fed from the input with this id. Dropping the result removes it.
pub fn virtual_microphone(microphone: &str) -> Result<Speaker> {
    let mut device = VirtualMic {
        modules: Modules::new(c"tdc-live virtual microphone", &[NOWHERE, FEED, SOURCE]),
        microphone: microphone.bytes().map(|byte| format!("{byte:02x}")).collect(),
        guard: FeedGuard::default(),
        changes: watcher::subscribe(),
    };
    device.install().context("cannot add the virtual microphone")?;
    Ok(Box::new(device))
}

struct VirtualMic {
    modules: Modules,
    microphone: String,
    guard: FeedGuard,
    changes: Receiver<()>,
}

impl VirtualMic {
    fn install(&mut self) -> Result<()> {
        let mut properties = format!("device.description=\"{FEED_NAME}\" priority.session=0");
        // PulseAudio refuses a property with no value.
        if !self.microphone.is_empty() {
            properties += &format!(" {MICROPHONE}{}", self.microphone);
        }
        self.modules.install(&[FEED, SOURCE], |server| {
            modules::load_sink(server, FEED, &FEED_CHANNELS, &properties)?;
            let source = format!(
                "source_name={SOURCE} master={FEED}.monitor channels=1 channel_map=mono \
                 master_channel_map=aux0 remix=no source_properties='device.description=\"{NAME}\"'"
            );
            modules::load(server, c"module-remap-source", source)
        })
    }
}

impl Device<Playback> for VirtualMic {
    fn id(&self) -> String {
        SOURCE.into()
    }

    fn name(&self) -> String {
        format!("virtual microphone \"{SOURCE}\"")
    }

    fn rate(&self) -> u32 {
        RATE
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        self.install()?;
        play::open(Connection::open()?, FEED, RATE, Purpose::Feed, buffer, connect)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        Some(self.changes.clone())
    }

    /// Asleep it has no stream whose end would tell that the server has lost it.
    fn review(&mut self) -> Review {
        let _ = match watcher::latest() {
            Some(now) if now.source(SOURCE).is_none() => self.install(),
            Some(now) => self.modules.server().and_then(|server| self.guard.restore(&now, server)),
            None => Ok(()),
        };
        Review::Unchanged
    }

    fn is_muted(&self) -> bool {
        watcher::latest().is_some_and(|now| now.source(SOURCE).is_some_and(|it| it.is_muted))
    }

    fn is_audible(&self) -> bool {
        false
    }

    fn users(&self) -> Option<usize> {
        Some(watcher::latest().map_or(0, |now| now.listeners()))
    }
}
