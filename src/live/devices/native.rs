//! The system's own devices, through cpal: ALSA, Core Audio or WASAPI.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig,
    SupportedBufferSize, SupportedStreamConfig,
};

use super::{Capture, Connect, Device, Direction, Entry, Playback, Route, Stream};
use crate::live::link::Health;
use crate::live::system::{now, raise_priority};

/// Two periods of 10 ms. ALSA's plugins break up with less.
const USUAL_BUFFER: f64 = 0.020;
const RETRY: std::time::Duration = std::time::Duration::from_millis(2);

pub(super) fn list(direction: Direction) -> Vec<Entry> {
    let default = default(direction);
    let all = cpal::default_host().devices().into_iter().flatten();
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
    configuration(&device, direction).ok()?;
    entry(&device, true)
}

fn default_device(direction: Direction) -> Option<cpal::Device> {
    hush();
    let host = cpal::default_host();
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
        route: Route::Native,
    })
}

fn configuration(device: &cpal::Device, direction: Direction) -> Result<SupportedStreamConfig> {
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

/// libasound prints a page of complaints for each device that it cannot find. This holds per thread.
fn hush() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
}

pub(super) struct Native {
    entry: Entry,
    direction: Direction,
    rate: u32,
}

impl Native {
    pub fn find(entry: Entry, direction: Direction) -> Result<Self> {
        let mut this = Self { entry, direction, rate: 0 };
        let (_, config) = this.look_up().with_context(|| {
            format!(
                "cannot open {} (is another program using it? `tdc-live devices` lists the others)",
                this.describe()
            )
        })?;
        this.rate = config.sample_rate();
        Ok(this)
    }

    fn describe(&self) -> String {
        format!("{} \"{}\"", self.direction, self.entry.name)
    }

    fn look_up(&self) -> Result<(cpal::Device, SupportedStreamConfig)> {
        let is_it =
            |device: &cpal::Device| device.id().is_ok_and(|id| id.to_string() == self.entry.id);
        let device = default_device(self.direction)
            .filter(is_it)
            .or_else(|| cpal::default_host().devices().ok()?.find(is_it));
        let device = device.context("it is not connected")?;
        let config = configuration(&device, self.direction)?;
        Ok((device, config))
    }

    /// Tries the period asked for, and then whatever the device prefers.
    fn start(
        &self,
        buffer: f64,
        build: impl Fn(&cpal::Device, StreamConfig, SampleFormat) -> Result<cpal::Stream>,
    ) -> Result<Box<dyn Stream>> {
        let (device, supported) = self.look_up()?;
        let period = (buffer / 2.0 * f64::from(supported.sample_rate())).round() as u32;
        let period = match *supported.buffer_size() {
            SupportedBufferSize::Range { min, max } => period.max(min).min(max),
            SupportedBufferSize::Unknown => period,
        };
        let with = |buffer_size| {
            build(
                &device,
                StreamConfig { buffer_size, ..supported.config() },
                supported.sample_format(),
            )
        };
        let stream = with(BufferSize::Fixed(period)).or_else(|_| with(BufferSize::Default))?;
        stream.play()?;
        Ok(Box::new(stream))
    }
}

impl Stream for cpal::Stream {}

/// Calls `$build` with the Rust type of `$format`.
macro_rules! with_sample_type {
    ($format:expr, $build:ident $arguments:tt) => {
        match $format {
            SampleFormat::I8 => $build::<i8> $arguments,
            SampleFormat::I16 => $build::<i16> $arguments,
            SampleFormat::I24 => $build::<cpal::I24> $arguments,
            SampleFormat::I32 => $build::<i32> $arguments,
            SampleFormat::U8 => $build::<u8> $arguments,
            SampleFormat::U16 => $build::<u16> $arguments,
            SampleFormat::U24 => $build::<cpal::U24> $arguments,
            SampleFormat::U32 => $build::<u32> $arguments,
            SampleFormat::F32 => $build::<f32> $arguments,
            SampleFormat::F64 => $build::<f64> $arguments,
            other => bail!("its sample format, {other}, is not supported"),
        }
    };
}

impl<Port: NativePort> Device<Port> for Native {
    fn name(&self) -> String {
        self.describe()
    }

    fn rate(&self) -> u32 {
        self.rate
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>> {
        // Core Audio and WASAPI give their callbacks priority themselves. ALSA's plugin for a sound
        // server must not have it: cpal can spin on that, and would then starve the worker.
        let is_card = self.entry.id.contains("CARD=") || super::served(self.direction).is_none();
        let raise = cfg!(target_os = "linux") && is_card;
        self.start(buffer, |device, config, format| {
            connect(config.sample_rate, config.channels.into())?
                .attach(device, config, format, raise)
        })
    }
}

pub(super) trait NativePort {
    fn attach(
        self,
        device: &cpal::Device,
        config: StreamConfig,
        format: SampleFormat,
        raise: bool,
    ) -> Result<cpal::Stream>;
}

impl NativePort for Capture {
    fn attach(
        self,
        device: &cpal::Device,
        config: StreamConfig,
        format: SampleFormat,
        raise: bool,
    ) -> Result<cpal::Stream> {
        with_sample_type!(format, record(self, device, config, raise))
    }
}

impl NativePort for Playback {
    fn attach(
        self,
        device: &cpal::Device,
        config: StreamConfig,
        format: SampleFormat,
        raise: bool,
    ) -> Result<cpal::Stream> {
        with_sample_type!(format, play(self, device, config, raise))
    }
}

fn record<T: SizedSample>(
    mut capture: Capture,
    device: &cpal::Device,
    config: StreamConfig,
    raise: bool,
) -> Result<cpal::Stream>
where
    f32: FromSample<T>,
{
    let (on_error, mut prepare) = (reporter(Arc::clone(&capture.health)), once(raise));
    let on_data = move |samples: &[T], _: &cpal::InputCallbackInfo| {
        prepare();
        capture.push(now(), samples, T::to_sample);
    };
    Ok(device.build_input_stream(config, on_data, on_error, None)?)
}

fn play<T: SizedSample + FromSample<f32>>(
    mut playback: Playback,
    device: &cpal::Device,
    config: StreamConfig,
    raise: bool,
) -> Result<cpal::Stream> {
    let (on_error, mut prepare) = (reporter(Arc::clone(&playback.health)), once(raise));
    let on_data = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
        prepare();
        let own = samples.len() as f64 / f64::from(config.channels) / f64::from(config.sample_rate);
        playback.health.buffered.set(
            own + info.timestamp().playback.duration_since(info.timestamp().callback).as_secs_f64(),
        );
        // Exactly 1 would wrap in cpal's 24-bit types.
        playback.fill(now(), samples, config.channels.into(), |sample| {
            T::from_sample(sample.min(0.999_999))
        });
    };
    Ok(device.build_output_stream(config, on_data, on_error, None)?)
}

/// Asks for priority on its first call, if it is to.
fn once(raise: bool) -> impl FnMut() + Send {
    let mut done = !raise;
    move || {
        if !std::mem::replace(&mut done, true) {
            raise_priority();
        }
    }
}

fn reporter(health: Arc<Health>) -> impl FnMut(cpal::Error) + Send {
    let mut last_error = f64::NEG_INFINITY;
    move |error| match error.kind() {
        ErrorKind::Xrun => health.glitch(),
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => health.fail(),
        // Others may pass. If not, the stream falls silent and is reopened for that, but until then
        // cpal retries at once, and would spin.
        _ if now() - std::mem::replace(&mut last_error, now()) < 0.1 => std::thread::sleep(RETRY),
        _ => {}
    }
}
