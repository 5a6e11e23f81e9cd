//! The library for C. `tdc_live.h` documents each function, and what its caller must see to.
//!
//! Built for WebAssembly, it is also what the npm package runs.

mod failure;
#[cfg(target_arch = "wasm32")]
mod memory;

use std::ffi::{c_char, c_int};
use std::ptr::{self, NonNull};

use failure::{Failure, guarded};
use library::{Chain, Error, Estimator, Gate, Layout, Quality, Settings, recording};

const QUALITIES: [Quality; 4] = [Quality::Auto, Quality::Fast, Quality::High, Quality::Best];
const ESTIMATORS: [Estimator; 3] = [Estimator::Auto, Estimator::Learned, Estimator::Tracker];
const AUTO_DB: f64 = f64::INFINITY;
const NO_VOICE: c_int = 1;
const MUSIC_KEPT: c_int = 2;

struct Handle {
    chain: Chain,
    /// As they were asked for, with each `Auto` still open.
    settings: Settings,
    rate: u32,
    channels: usize,
    reference_channels: usize,
}

fn chosen<T: Copy>(choices: &[T], index: c_int, name: &str) -> Result<T, Failure> {
    let choice = usize::try_from(index).ok().and_then(|index| choices.get(index));
    let last = choices.len() - 1;
    choice.copied().ok_or_else(|| {
        Failure::argument(format_args!("{name} is {index}, but must be from 0 to {last}"))
    })
}

/// No frames need no memory, so their pointer may be null.
fn buffer(start: *const f32, frames: usize, channels: usize) -> Result<NonNull<[f32]>, Failure> {
    let len =
        frames.checked_mul(channels).filter(|len| *len <= isize::MAX as usize / size_of::<f32>());
    let len = len.ok_or_else(|| Failure::argument(format_args!("{frames} frames are too many")))?;
    let start = if len == 0 { Some(NonNull::dangling()) } else { NonNull::new(start.cast_mut()) };
    let start = start.filter(|it| it.is_aligned());
    let start =
        start.ok_or_else(|| Failure::argument("a buffer is NULL, or not aligned for floats"))?;
    Ok(NonNull::slice_from_raw_parts(start, len))
}

fn present<T>(handle: Option<T>) -> Result<T, Failure> {
    handle.ok_or_else(|| Failure::argument("the denoiser is NULL"))
}

fn status<T>(handle: Option<T>, work: impl FnOnce(T) -> Result<(), Failure>) -> c_int {
    guarded(|| work(present(handle)?)).map_or_else(|failure| failure.0, |()| 0)
}

fn adjust(
    handle: Option<&mut Handle>,
    change: impl FnOnce(Settings) -> Result<Settings, Error>,
) -> c_int {
    status(handle, |Handle { chain, settings, .. }| {
        *settings = change(*settings)?;
        chain.denoisers_mut().for_each(|denoiser| denoiser.adjust(settings));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_create(rate: u32, channels: u32, quality: c_int) -> *mut Handle {
    tdc_live_create_with_reference(rate, channels, quality, 0)
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_create_with_reference(
    rate: u32,
    channels: u32,
    quality: c_int,
    reference_channels: u32,
) -> *mut Handle {
    let (channels, reference_channels) = (channels as usize, reference_channels as usize);
    let handle = guarded(|| {
        let settings =
            Settings::default().with_quality(chosen(&QUALITIES, quality, "the quality")?);
        let layout = Layout::new(rate, channels).with_reference(reference_channels);
        let chain = Chain::new(&settings, layout)?;
        Ok(Box::new(Handle { chain, settings, rate, channels, reference_channels }))
    });
    handle.map_or(ptr::null_mut(), Box::into_raw)
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_destroy(handle: Option<Box<Handle>>) {
    drop(handle);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_process(
    handle: Option<&mut Handle>,
    samples: *mut f32,
    frames: usize,
) -> c_int {
    status(handle, |handle| {
        // SAFETY: the caller vouches for so many frames, here and below.
        handle.chain.process(unsafe { buffer(samples, frames, handle.channels)?.as_mut() });
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_process_with_reference(
    handle: Option<&mut Handle>,
    samples: *mut f32,
    reference: *const f32,
    frames: usize,
) -> c_int {
    status(handle, |handle| {
        if handle.reference_channels == 0 {
            return Err(Failure::argument(
                "this denoiser takes no reference; use tdc_live_create_with_reference",
            ));
        }
        let mut samples = buffer(samples, frames, handle.channels)?;
        let reference = buffer(reference, frames, handle.reference_channels)?;
        let end = |it: NonNull<[f32]>| it.addr().get() + it.len() * size_of::<f32>();
        if samples.addr().get() < end(reference) && reference.addr().get() < end(samples) {
            return Err(Failure::argument("the samples and the reference overlap"));
        }
        Ok(unsafe { handle.chain.process_with_reference(samples.as_mut(), reference.as_ref()) }?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_latency(handle: Option<&Handle>) -> c_int {
    present(handle).map_or_else(|failure| failure.0, |it| it.chain.latency() as c_int)
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_voice_probability(handle: Option<&Handle>) -> f32 {
    present(handle).map_or_else(|failure| failure.0 as f32, |it| it.chain.voice_probability())
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_reset(handle: Option<&mut Handle>) -> c_int {
    status(handle, |handle| {
        handle.chain.reset();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_mu(handle: Option<&mut Handle>, mu: f64) -> c_int {
    adjust(handle, |it| it.with_mu(mu))
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_floor_db(handle: Option<&mut Handle>, db: f64) -> c_int {
    adjust(handle, |it| if db == AUTO_DB { Ok(it.with_auto_floor()) } else { it.with_floor_db(db) })
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_gate_db(handle: Option<&mut Handle>, db: f64) -> c_int {
    let gate = match db {
        AUTO_DB => Gate::Auto,
        0.0 => Gate::Off,
        db => Gate::Db(db),
    };
    adjust(handle, |it| it.with_gate(gate))
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_estimator(handle: Option<&mut Handle>, estimator: c_int) -> c_int {
    match chosen(&ESTIMATORS, estimator, "the estimator") {
        Ok(estimator) => adjust(handle, |it| Ok(it.with_estimator(estimator))),
        Err(failure) => failure.0,
    }
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_bypassed(handle: Option<&mut Handle>, bypassed: c_int) -> c_int {
    status(handle, |handle| {
        handle.chain.set_bypassed(bypassed != 0);
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_clean(
    handle: Option<&Handle>,
    samples: *mut f32,
    frames: usize,
    voice_probability: *mut f32,
) -> c_int {
    let found = guarded(|| {
        let Handle { settings, rate, channels, .. } = *present(handle)?;
        let samples = unsafe { buffer(samples, frames, channels)?.as_mut() };
        let cleaned = recording::clean(samples, &settings, Layout::new(rate, channels))?;
        if !voice_probability.is_null() {
            let values = &cleaned.voice_probability;
            unsafe {
                voice_probability
                    .cast::<u8>()
                    .copy_from(values.as_ptr().cast(), size_of_val(&values[..]))
            };
        }
        let plan = cleaned.plan;
        Ok(c_int::from(plan.lacks_voice) * NO_VOICE
            + c_int::from(!plan.music.is_empty()) * MUSIC_KEPT)
    });
    found.unwrap_or_else(|failure| failure.0)
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_error() -> *const c_char {
    failure::message()
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
