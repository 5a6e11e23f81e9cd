//! ALSA cards that have only `S24_3LE`, as many USB microphones do. cpal has no type for samples of
//! three bytes, and cannot be given ALSA's converting plugin for any device, so these are run here.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;

use alsa::pcm::{Access, Format, HwParams, PCM, State};
use alsa::{Error, ValueOr};
use anyhow::{Context, Result};

use super::callbacks::{NativePort, Port, spread};
use crate::device::{Connect, Stream};
use crate::entry::Direction;
use crate::ports::StreamStatus;
use tdc_system::{now, raise_priority, spawn};

const USUAL_RATE: u32 = 48_000;
const MOST_CHANNELS: u32 = 32;
const FULL_SCALE: f32 = (1 << 23) as f32;
/// How soon the thread sees that it is to stop, if the card has fallen silent.
const WAIT_MS: u32 = 100;

/// The rate of the device with this id, if it has such samples.
pub fn rate(id: &str, direction: Direction) -> Result<u32> {
    Ok(configure(&open(id, direction)?, direction)?.get_rate()?)
}

pub fn start<P: NativePort>(
    id: &str,
    buffer: f64,
    wants_priority: bool,
    connect: Connect<P>,
) -> Result<Box<dyn Stream>> {
    let pcm = open(id, P::DIRECTION)?;
    let (rate, channels, period) = {
        let wanted = configure(&pcm, P::DIRECTION)?;
        let rate = wanted.get_rate()?;
        let period = (buffer / 2.0 * f64::from(rate)).round() as _;
        let period = wanted.set_period_size_near(period, ValueOr::Nearest)?;
        wanted.set_buffer_size_near(2 * period)?;
        pcm.hw_params(&wanted)?;
        (rate, wanted.get_channels()? as usize, period as usize)
    };
    log::info!("{id}: S24_3LE at {rate} Hz, {channels} channels, periods of {period} frames");
    let port = connect(rate, channels)?.port()?;
    let status = Arc::clone(port.status());
    status.buffered.set(2.0 * period as f64 / f64::from(rate));
    let mut card = Card { pcm, port, channels, samples: vec![[0; 3]; period * channels], status };
    let stopped = Arc::<AtomicBool>::default();
    let is_stopped = Arc::clone(&stopped);
    let thread = spawn("card", move || {
        if wants_priority {
            raise_priority();
        }
        while !is_stopped.load(Relaxed) && !card.status.has_failed() {
            match card.step().or_else(|error| card.recover(error)) {
                Ok(()) => {}
                Err(_) => card.status.fail(),
            }
        }
    })?;
    Ok(Box::new(Running { stopped, thread: Some(thread) }))
}

fn open(id: &str, direction: Direction) -> Result<PCM> {
    let way = match direction {
        Direction::Input => alsa::Direction::Capture,
        Direction::Output => alsa::Direction::Playback,
    };
    Ok(PCM::new(id.strip_prefix("alsa:").context("it is not ALSA's")?, way, true)?)
}

fn configure(pcm: &PCM, direction: Direction) -> Result<HwParams<'_>> {
    let wanted = HwParams::any(pcm)?;
    wanted.set_access(Access::RWInterleaved)?;
    wanted.set_format(Format::S243LE).context("none of its sample formats is supported")?;
    wanted.set_channels_near(if direction == Direction::Input { MOST_CHANNELS } else { 2 })?;
    wanted.set_rate_near(USUAL_RATE, ValueOr::Nearest)?;
    Ok(wanted)
}

struct Card {
    pcm: PCM,
    port: Port,
    channels: usize,
    /// A period.
    samples: Vec<[u8; 3]>,
    status: Arc<StreamStatus>,
}

impl Card {
    fn step(&mut self) -> Result<(), Error> {
        let Self { pcm, channels, samples, .. } = self;
        if matches!(self.port, Port::Capture(_)) && pcm.state() == State::Prepared {
            pcm.start()?;
        }
        pcm.wait(Some(WAIT_MS))?;
        let frames = samples.len() / *channels;
        if (pcm.avail_update()? as usize) < frames {
            return Ok(());
        }
        match &mut self.port {
            Port::Capture(port) => {
                let frames = pcm.io_bytes().readi(samples.as_flattened_mut())?;
                let value = |[low, middle, high]: &[u8; 3]| {
                    (i32::from_le_bytes([0, *low, *middle, *high]) >> 8) as f32 / FULL_SCALE
                };
                port.push(now(), &mut samples[..frames * *channels].iter().map(value));
            }
            Port::Playback(port) => {
                let mut slots = samples.chunks_exact_mut(*channels);
                port.fill(now(), frames, &mut |pair| {
                    spread(pair, slots.next().unwrap_or_default(), |sample| {
                        let [low, middle, high, _] = ((sample * FULL_SCALE) as i32).to_le_bytes();
                        [low, middle, high]
                    })
                });
                pcm.io_bytes().writei(samples.as_flattened())?;
            }
        }
        Ok(())
    }

    fn recover(&self, error: Error) -> Result<(), Error> {
        self.status.glitch();
        self.pcm.try_recover(error, true)
    }
}

struct Running {
    stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Stream for Running {}

/// It waits for the card to be closed, so that it can be opened again at once.
impl Drop for Running {
    fn drop(&mut self) {
        self.stopped.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
