//! From cpal's callbacks, in whatever type of sample, to a port.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use cpal::traits::DeviceTrait;
use cpal::{Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig};

use crate::ports::{Capture, Playback, StreamStatus};
use tdc_system::{now, raise_priority};

const RETRY: Duration = Duration::from_millis(2);

pub struct Callbacks<Port> {
    port: Port,
    wants_priority: bool,
}

impl<Port: NativePort> Callbacks<Port> {
    pub fn new(port: Port, wants_priority: bool) -> Self {
        Self { port, wants_priority }
    }

    pub fn attach(self, to: &Device, config: StreamConfig, format: SampleFormat) -> Result<Stream> {
        let build = match format {
            SampleFormat::I8 => Port::build::<i8>,
            SampleFormat::I16 => Port::build::<i16>,
            SampleFormat::I24 => Port::build::<cpal::I24>,
            SampleFormat::I32 => Port::build::<i32>,
            SampleFormat::U8 => Port::build::<u8>,
            SampleFormat::U16 => Port::build::<u16>,
            SampleFormat::U24 => Port::build::<cpal::U24>,
            SampleFormat::U32 => Port::build::<u32>,
            SampleFormat::F32 => Port::build::<f32>,
            SampleFormat::F64 => Port::build::<f64>,
            other => bail!("its sample format, {other}, is not supported"),
        };
        build(self, to, config)
    }

    /// For use on the audio thread, whose priority the first call raises.
    fn port(&mut self) -> &mut Port {
        if std::mem::take(&mut self.wants_priority) {
            raise_priority();
        }
        &mut self.port
    }
}

pub trait NativePort: Sized {
    fn build<T>(
        callbacks: Callbacks<Self>,
        device: &Device,
        config: StreamConfig,
    ) -> Result<Stream>
    where
        T: SizedSample + FromSample<f32>,
        f32: FromSample<T>;
}

impl NativePort for Capture {
    fn build<T>(
        mut callbacks: Callbacks<Self>,
        device: &Device,
        config: StreamConfig,
    ) -> Result<Stream>
    where
        T: SizedSample,
        f32: FromSample<T>,
    {
        let on_error = reporter(Arc::clone(callbacks.port.status()));
        let on_data = move |samples: &[T], _: &cpal::InputCallbackInfo| {
            callbacks.port().push(now(), &mut samples.iter().map(|sample| sample.to_sample()));
        };
        Ok(device.build_input_stream(config, on_data, on_error, None)?)
    }
}

impl NativePort for Playback {
    fn build<T>(
        mut callbacks: Callbacks<Self>,
        device: &Device,
        config: StreamConfig,
    ) -> Result<Stream>
    where
        T: SizedSample + FromSample<f32>,
    {
        let on_error = reporter(Arc::clone(callbacks.port.status()));
        let on_data = move |samples: &mut [T], info: &cpal::OutputCallbackInfo| {
            let (port, times) = (callbacks.port(), info.timestamp());
            let mut frames = samples.chunks_exact_mut(config.channels.into());
            let own = frames.len() as f64 / f64::from(config.sample_rate);
            port.status()
                .buffered
                .set(own + times.playback.duration_since(times.callback).as_secs_f64());
            port.fill(now(), frames.len(), &mut |pair| {
                // Exactly 1 would wrap in cpal's 24-bit types.
                let [left, right] = pair.map(|sample| sample.min(0.999_999));
                match frames.next().unwrap_or_default() {
                    [only] => *only = T::from_sample(left.midpoint(right)),
                    all => all
                        .iter_mut()
                        .zip([left, right].into_iter().cycle())
                        .for_each(|(slot, it)| *slot = T::from_sample(it)),
                }
            });
        };
        Ok(device.build_output_stream(config, on_data, on_error, None)?)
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
