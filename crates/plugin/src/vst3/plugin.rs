//! One instance, which is VST3's component, processor and controller at once.

use std::panic::catch_unwind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use vst3::ComPtr;
use vst3::Steinberg::Vst::{IComponentHandler, IComponentHandlerTrait, RestartFlags_};
use vst3::Steinberg::{kInvalidArgument, kResultOk, tresult};

use crate::controls::{CONTROLS, QUALITY};
use crate::effect::{Effect, QUALITIES};
use crate::state::State;

pub struct Plugin {
    /// The latest values from either thread, which the host shows and saves.
    pub shown: State,
    /// What the sound follows.
    pub used: State,
    /// Whether the host has sent a quality with the sound. Its main thread then only repeats that, late.
    is_quality_automated: AtomicBool,
    /// The quality whose latency the host was last told to ask for.
    announced_quality: AtomicUsize,
    pub channels: AtomicUsize,
    pub rate: AtomicU32,
    /// With the rate and the channels that it is for. The audio thread never waits for it.
    pub effect: Mutex<Option<(Effect, u32, usize)>>,
    latencies: [AtomicU32; QUALITIES.len()],
    pub host: Mutex<Option<ComPtr<IComponentHandler>>>,
}

impl Plugin {
    pub fn new() -> Self {
        Self {
            shown: State::new(),
            used: State::new(),
            is_quality_automated: false.into(),
            announced_quality: (CONTROLS[QUALITY].usual as usize).into(),
            channels: 2.into(),
            rate: 0.into(),
            effect: Mutex::default(),
            latencies: Default::default(),
            host: Mutex::default(),
        }
    }

    /// Gets ready for a new stream. Returns false at a rate that the library does not take.
    pub fn prepare(&self) -> bool {
        let (rate, channels) = (self.rate.load(Relaxed), self.channels.load(Relaxed));
        let mut slot = self.effect.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = slot.take().filter(|it| (it.1, it.2) == (rate, channels)).map(|it| it.0);
        let built = || catch_unwind(|| Effect::new(rate, channels, 0..QUALITIES.len())).ok()?;
        let Some(mut effect) = kept.or_else(built) else { return false };
        effect.reset();
        self.is_quality_automated.store(false, Relaxed);
        self.used.set(QUALITY, self.shown.values()[QUALITY]);
        self.latencies
            .iter()
            .zip(effect.latencies())
            .for_each(|(slot, it)| slot.store(it as u32, Relaxed));
        *slot = Some((effect, rate, channels));
        true
    }

    pub fn latency(&self) -> u32 {
        self.latencies[self.quality()].load(Relaxed)
    }

    fn quality(&self) -> usize {
        self.shown.values()[QUALITY] as usize
    }

    /// From the audio thread, which may not call the host.
    pub fn automate(&self, index: usize, value: f64) {
        self.is_quality_automated.fetch_or(index == QUALITY, Relaxed);
        self.used.set(index, value);
        self.shown.set(index, value);
    }

    /// From the main thread, which also tells the host of a latency that either thread has changed.
    pub fn show(&self, index: usize, value: f64) {
        self.shown.set(index, value);
        if index == QUALITY && !self.is_quality_automated.load(Relaxed) {
            self.used.set(index, value);
        }
        let quality = self.quality();
        if self.announced_quality.swap(quality, Relaxed) != quality {
            self.tell_host(RestartFlags_::kLatencyChanged as _);
        }
    }

    pub fn tell_host(&self, change: i32) {
        // Not under the lock, since the host calls back.
        let host = self.host.lock().ok().and_then(|host| host.clone());
        // SAFETY: the host gave it, and it is counted.
        host.inspect(|host| _ = unsafe { host.restartComponent(change) });
    }
}

/// Writes `value` where the host asked for it.
///
/// # Safety
///
/// `place` is null, or has room for it.
pub unsafe fn answer<T>(place: *mut T, value: Option<T>) -> tresult {
    value.filter(|_| !place.is_null()).map_or(kInvalidArgument, |value| {
        unsafe { place.write(value) };
        kResultOk
    })
}
