//! The system's own devices, through cpal: ALSA, Core Audio or WASAPI.

#[cfg(target_os = "linux")]
mod alsa;
mod callbacks;
#[cfg(not(target_os = "linux"))]
mod no_alsa;
#[cfg(target_os = "linux")]
mod packed;

#[cfg(target_os = "linux")]
use self::alsa as host;
#[cfg(not(target_os = "linux"))]
use no_alsa::{self as host, packed};

use anyhow::{Context, Result};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, StreamConfig, SupportedBufferSize, SupportedStreamConfig};

use tdc_system::now;

use super::device::{Connect, Device, Review, Stream, cannot_open};
use super::entry::{Direction, Entry};
use callbacks::{Callbacks, NativePort};

/// Two periods of 10 ms. ALSA's plugins break up with less.
const USUAL_BUFFER: f64 = 0.020;

pub(super) fn list(direction: Direction) -> Vec<Entry> {
    let default = default(direction);
    let all = all_devices();
    let others = all.filter(|device| {
        if direction == Direction::Input {
            device.supports_input()
        } else {
            device.supports_output()
        }
    });
    let others = others.filter_map(|device| entry(&device, false));
    // ALSA's null device has no clock, and would take or give samples as fast as a core can run.
    let is_other = |entry: &Entry| {
        entry.id != "alsa:null" && default.as_ref().is_none_or(|default| default.id != entry.id)
    };
    default.clone().into_iter().chain(others.filter(is_other)).collect()
}

/// ALSA always names a default, so it counts only if it answers.
pub(super) fn default(direction: Direction) -> Option<Entry> {
    let device = default_device(direction)?;
    entry(&device, true).filter(|entry| Format::of(&device, entry, direction).is_ok())
}

/// `cpal::default_host` would panic where ALSA cannot start, as with a broken `.asoundrc`.
fn host() -> Option<cpal::Host> {
    host::hush();
    cpal::available_hosts().into_iter().find_map(|id| cpal::host_from_id(id).ok())
}

fn all_devices() -> impl Iterator<Item = cpal::Device> {
    host().and_then(|host| host.devices().ok()).into_iter().flatten()
}

fn default_device(direction: Direction) -> Option<cpal::Device> {
    let host = host()?;
    if direction == Direction::Input {
        host.default_input_device()
    } else {
        host.default_output_device()
    }
}

fn entry(device: &cpal::Device, is_default: bool) -> Option<Entry> {
    Some(Entry {
        id: device.id().ok()?.to_string(),
        name: device.description().ok()?.name().to_owned(),
        is_default,
        ..Entry::default()
    })
}

fn configuration(
    device: &cpal::Device,
    direction: Direction,
) -> Result<SupportedStreamConfig, cpal::Error> {
    let (usual, all): (_, Vec<_>) = match direction {
        Direction::Input => {
            (device.default_input_config()?, device.supported_input_configs()?.collect())
        }
        Direction::Output => (device.default_output_config()?, Vec::new()),
    };
    // An interface is opened with all its inputs, since the microphone may be on any. A plugin that
    // offers every count from 1 up mixes for itself.
    let alike = || all.iter().filter(|range| range.sample_format() == usual.sample_format());
    let is_plugin =
        alike().any(|range| range.channels() == 1) && alike().any(|range| range.channels() >= 32);
    let widest = alike()
        .filter_map(|range| range.try_with_sample_rate(usual.sample_rate()))
        .max_by_key(SupportedStreamConfig::channels);
    Ok(widest.filter(|_| !is_plugin).unwrap_or(usual))
}

/// How a device is opened.
enum Format {
    Cpal(SupportedStreamConfig),
    /// In samples of three bytes, at this rate.
    Packed(u32),
}

impl Format {
    fn of(device: &cpal::Device, entry: &Entry, direction: Direction) -> Result<Self> {
        match configuration(device, direction) {
            Err(error) if error.kind() == ErrorKind::UnsupportedConfig => {
                packed::rate(&entry.id, direction).map(Self::Packed)
            }
            other => Ok(Self::Cpal(other?)),
        }
    }

    fn rate(&self) -> u32 {
        match self {
            Self::Cpal(config) => config.sample_rate(),
            Self::Packed(rate) => *rate,
        }
    }
}

pub struct Native {
    entry: Entry,
    direction: Direction,
    rate: u32,
    wants_priority: bool,
    is_present: bool,
    reviewed_at: f64,
}

impl Native {
    pub fn find(entry: Entry, direction: Direction, server_runs: bool) -> Result<Self> {
        let wants_priority = host::wants_priority(&entry.id, server_runs);
        let mut this =
            Self { entry, direction, rate: 0, wants_priority, is_present: true, reviewed_at: 0.0 };
        let found = this.look_up().with_context(|| cannot_open(&this.entry.describe(direction)));
        this.rate = found?.1.rate();
        Ok(this)
    }

    fn listed(&self) -> Option<cpal::Device> {
        let is_it =
            |device: &cpal::Device| device.id().is_ok_and(|id| id.to_string() == self.entry.id);
        // The handle of a default goes wherever the system sends it, as from headphones to
        // loudspeakers. That of a listed device stays put. ALSA lists its default only sometimes.
        all_devices().find(is_it).or_else(|| default_device(self.direction).filter(is_it))
    }

    fn look_up(&self) -> Result<(cpal::Device, Format)> {
        let device = self.listed().context("it is not connected")?;
        let format = Format::of(&device, &self.entry, self.direction)?;
        Ok((device, format))
    }

    /// Tries the period asked for, and then whatever the device prefers.
    fn start(&self, buffer: f64, connect: Connect<impl NativePort>) -> Result<Box<dyn Stream>> {
        let wants_priority = self.wants_priority;
        let (device, Format::Cpal(supported)) = self.look_up()? else {
            return packed::start(&self.entry.id, buffer, wants_priority, connect);
        };
        let period = (buffer / 2.0 * f64::from(supported.sample_rate())).round() as u32;
        let period = match *supported.buffer_size() {
            SupportedBufferSize::Range { min, max } if min < max => period.clamp(min, max),
            // WASAPI names its own period as the only size, but takes any longer one.
            SupportedBufferSize::Range { min, .. } => (2 * period).max(min),
            SupportedBufferSize::Unknown => period,
        };
        log::info!("{}: {supported:?}, asking for periods of {period} frames", self.entry.id);
        let with = |buffer_size| {
            let config = StreamConfig { buffer_size, ..supported.config() };
            let port = connect(config.sample_rate, config.channels.into())?.port()?;
            Callbacks { port, wants_priority, device: &device, config }
                .attach(supported.sample_format())
        };
        let stream = with(BufferSize::Fixed(period)).or_else(|error| {
            log::info!("{}: {error:#}; trying its own period", self.entry.id);
            with(BufferSize::Default)
        })?;
        stream.play()?;
        Ok(Box::new(stream))
    }
}

impl Stream for cpal::Stream {}

impl<Port: NativePort> Device<Port> for Native {
    fn id(&self) -> String {
        self.entry.id.clone()
    }

    fn name(&self) -> String {
        self.entry.describe(self.direction)
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    /// No stream tells of an unplugging while it sleeps. ALSA's list is too slow to poll.
    fn review(&mut self) -> Review {
        if !cfg!(target_os = "linux") && now() - self.reviewed_at > 1.0 {
            (self.is_present, self.reviewed_at) = (self.listed().is_some(), now());
        }
        Review::Unchanged
    }

    fn is_present(&self) -> bool {
        self.is_present
    }

    fn skips_silence(&self) -> bool {
        Port::DIRECTION != self.direction
    }

    fn is_audible(&self) -> bool {
        !self.entry.is_cable()
    }

    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>> {
        self.start(buffer, connect)
    }
}
