//! From cpal's callbacks, in whatever type of sample, to a port.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use cpal::traits::DeviceTrait;
use cpal::{Device, ErrorKind, FromSample, I24, Sample, SampleFormat, SizedSample, Stream};
use cpal::{StreamConfig, U24};

use crate::entry::Direction;
use crate::ports::{Capture, Playback, PlaybackPort, StreamStatus};
use tdc_system::{now, raise_priority};

const RETRY: Duration = Duration::from_millis(2);
/// Exactly 1 would wrap in 24 bits.
const LARGEST_SAMPLE: f32 = 0.999_999;

/// What a sound card's audio thread calls.
pub enum Port {
    Capture(Capture),
    Playback(Box<dyn PlaybackPort>),
}

impl Port {
    pub fn status(&self) -> &Arc<StreamStatus> {
        match self {
            Self::Capture(port) => port.status(),
            Self::Playback(port) => port.status(),
        }
    }
}

pub trait NativePort {
    const DIRECTION: Direction;
    fn port(self) -> Result<Port>;
}

impl NativePort for Capture {
    const DIRECTION: Direction = Direction::Input;

    fn port(self) -> Result<Port> {
        Ok(Port::Capture(self))
    }
}

impl NativePort for Playback {
    const DIRECTION: Direction = Direction::Output;

    fn port(self) -> Result<Port> {
        self.pull().map(Port::Playback)
    }
}

pub struct Callbacks<'a> {
    pub port: Port,
    pub wants_priority: bool,
    pub device: &'a Device,
    pub config: StreamConfig,
}

impl Callbacks<'_> {
    pub fn attach(self, format: SampleFormat) -> Result<Stream> {
        match format {
            SampleFormat::I8 => self.build(i8::to_sample),
            SampleFormat::I16 => self.build(i16::to_sample),
            // The top byte of these two holds whatever the card leaves there.
            SampleFormat::I24 => self.build(|it: I24| (it.inner() << 8).to_sample()),
            SampleFormat::U24 => self.build(|it: U24| ((it.inner() as u32) << 8).to_sample()),
            SampleFormat::I32 => self.build(i32::to_sample),
            SampleFormat::U8 => self.build(u8::to_sample),
            SampleFormat::U16 => self.build(u16::to_sample),
            SampleFormat::U32 => self.build(u32::to_sample),
            SampleFormat::F32 => self.build(f32::to_sample),
            SampleFormat::F64 => self.build(f64::to_sample),
            other => bail!("its sample format, {other}, is not supported"),
        }
    }

    fn build<T>(self, value: impl Fn(T) -> f32 + Send + 'static) -> Result<Stream>
    where
        T: SizedSample + FromSample<f32>,
    {
        let Self { port, mut wants_priority, device, config } = self;
        let on_error = reporter(Arc::clone(port.status()));
        let mut on_audio_thread = move || {
            if std::mem::take(&mut wants_priority) {
                raise_priority();
            }
        };
        Ok(match port {
            Port::Capture(mut port) => {
                let on_data = move |samples: &[T], _: &cpal::InputCallbackInfo| {
                    on_audio_thread();
                    port.push(now(), &mut samples.iter().map(|sample| value(*sample)));
                };
                device.build_input_stream(config, on_data, on_error, None)?
            }
            Port::Playback(mut port) => {
                let on_data = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
                    on_audio_thread();
                    let mut frames = samples.chunks_exact_mut(config.channels.into());
                    let own = frames.len() as f64 / f64::from(config.sample_rate);
                    let times = info.timestamp();
                    let ahead = times.playback.duration_since(times.callback).as_secs_f64();
                    port.status().buffered.set(own + ahead);
                    port.fill(now(), frames.len(), &mut |pair| {
                        spread(pair, frames.next().unwrap_or_default(), T::from_sample)
                    });
                };
                device.build_output_stream(config, on_data, on_error, None)?
            }
        })
    }
}

/// Puts a left and a right sample into a frame of any number of channels.
pub fn spread<T>(pair: [f32; 2], frame: &mut [T], convert: impl Fn(f32) -> T) {
    let [left, right] = pair.map(|sample| sample.min(LARGEST_SAMPLE));
    match frame {
        [only] => *only = convert(left.midpoint(right)),
        all => {
            let sides = [left, right].into_iter().cycle();
            all.iter_mut().zip(sides).for_each(|(slot, sample)| *slot = convert(sample));
        }
    }
}

fn reporter(status: Arc<StreamStatus>) -> impl FnMut(cpal::Error) + Send {
    let mut last_error = f64::NEG_INFINITY;
    move |error| match error.kind() {
        ErrorKind::Xrun => status.glitch(),
        ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated => status.fail(),
        // Others may pass. If not, the stream falls silent and is reopened for that, but until then
        // cpal retries at once, and would spin.
        _ if now() - std::mem::replace(&mut last_error, now()) < 0.1 => std::thread::sleep(RETRY),
        _ => {}
    }
}
