//! The library for C. `tdc_live.h` documents each function, and what its caller must see to.
//!
//! Built for WebAssembly, it is also what the npm package runs.

mod failure;
mod samples;
#[cfg(target_arch = "wasm32")]
mod wasm;

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use failure::{Failure, guarded};
use library::{Chain, Error, Estimator, Gate, Layout, Level, Quality, Settings, Voices, recording};
use samples::{Channels, buffer, overlap, process_int16};

const AUTO_DB: f64 = f64::INFINITY;
const NO_VOICE: c_int = 1;
const MUSIC_KEPT: c_int = 2;

struct Handle {
    chain: Chain,
    /// As they were asked for, with each `Auto` still open.
    settings: Settings,
    level: Level,
    rate: u32,
    channels: Channels,
}

impl Handle {
    fn expect_reference(&self) -> Result<(), Failure> {
        if self.channels.reference > 0 {
            return Ok(());
        }
        Err(Failure::argument(
            "this denoiser takes no reference; use tdc_live_create_with_reference",
        ))
    }

    /// The samples and the reference, checked.
    fn buffers<T>(
        &self,
        samples: *mut T,
        reference: *const T,
        frames: usize,
    ) -> Result<[NonNull<[T]>; 2], Failure> {
        self.expect_reference()?;
        let samples = buffer(samples, frames, self.channels.samples)?;
        let reference = buffer(reference, frames, self.channels.reference)?;
        if overlap(samples, reference) {
            return Err(Failure::argument("the samples and the reference overlap"));
        }
        Ok([samples, reference])
    }
}

fn chosen<T: Copy>(choices: &[T], index: c_int, name: &str) -> Result<T, Failure> {
    let choice = usize::try_from(index).ok().and_then(|index| choices.get(index));
    let last = choices.len() - 1;
    choice.copied().ok_or_else(|| {
        Failure::argument(format_args!("{name} is {index}, but must be from 0 to {last}"))
    })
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
        *settings = change(*settings)?.checked()?;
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
    let channels = Channels { samples: channels as usize, reference: reference_channels as usize };
    let handle = guarded(|| {
        let settings =
            Settings::default().with_quality(chosen(Quality::ALL, quality, "the quality")?);
        let layout = Layout::new(rate, channels.samples).with_reference(channels.reference);
        let chain = Chain::new(&settings, layout)?;
        Ok(Box::new(Handle { chain, settings, level: Level::default(), rate, channels }))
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
        handle.chain.process(unsafe { buffer(samples, frames, handle.channels.samples)?.as_mut() });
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
        let [mut samples, reference] = handle.buffers(samples, reference, frames)?;
        Ok(unsafe { handle.chain.process_with_reference(samples.as_mut(), reference.as_ref()) }?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_process_int16(
    handle: Option<&mut Handle>,
    samples: *mut i16,
    frames: usize,
) -> c_int {
    status(handle, |handle| {
        let samples = unsafe { buffer(samples, frames, handle.channels.samples)?.as_mut() };
        Ok(process_int16(&mut handle.chain, handle.channels, samples, None)?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn tdc_live_process_int16_with_reference(
    handle: Option<&mut Handle>,
    samples: *mut i16,
    reference: *const i16,
    frames: usize,
) -> c_int {
    status(handle, |handle| {
        let [mut samples, reference] = handle.buffers(samples, reference, frames)?;
        let (samples, reference) = unsafe { (samples.as_mut(), reference.as_ref()) };
        Ok(process_int16(&mut handle.chain, handle.channels, samples, Some(reference))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_echo_found(
    handle: Option<&Handle>,
    removed_db: Option<&mut MaybeUninit<f32>>,
) -> c_int {
    let found = guarded(|| {
        let handle = present(handle)?;
        handle.expect_reference()?;
        let db = handle.chain.echo_removed_db();
        if let Some(place) = removed_db {
            place.write(db.unwrap_or(0.0));
        }
        Ok(c_int::from(db.is_some()))
    });
    found.unwrap_or_else(|failure| failure.0)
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
    let gate = if db == AUTO_DB { Gate::Auto } else { Gate::Db(db) };
    adjust(handle, |it| it.with_gate(gate))
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_estimator(handle: Option<&mut Handle>, estimator: c_int) -> c_int {
    match chosen(Estimator::ALL, estimator, "the estimator") {
        Ok(estimator) => adjust(handle, |it| Ok(it.with_estimator(estimator))),
        Err(failure) => failure.0,
    }
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_voices(handle: Option<&mut Handle>, voices: c_int) -> c_int {
    match chosen(Voices::ALL, voices, "voices") {
        Ok(voices) => adjust(handle, |it| Ok(it.with_voices(voices))),
        Err(failure) => failure.0,
    }
}

#[unsafe(no_mangle)]
extern "C" fn tdc_live_set_agc(handle: Option<&mut Handle>, agc: c_int) -> c_int {
    status(handle, |Handle { chain, level, .. }| {
        *level = level.with_agc(agc != 0);
        chain.set_level(*level);
        Ok(())
    })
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
        let Handle { settings, level, rate, channels, .. } = *present(handle)?;
        let samples = unsafe { buffer(samples, frames, channels.samples)?.as_mut() };
        let layout = Layout::new(rate, channels.samples);
        let cleaned = recording::clean_with(samples, &settings, layout, level, &mut |_share| {
            #[cfg(target_arch = "wasm32")]
            wasm::progress(_share);
            Ok::<(), Error>(())
        })?;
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
