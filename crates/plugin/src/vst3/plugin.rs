//! One instance, which is VST3's component, processor and controller at once.

use std::panic::catch_unwind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use vst3::ComPtr;
use vst3::Steinberg::Vst::{IComponentHandler, IComponentHandlerTrait, RestartFlags_};
use vst3::Steinberg::{kInvalidArgument, kResultOk, tresult};

use crate::controls::QUALITY;
use crate::effect::{Effect, QUALITIES};
use crate::state::State;

pub struct Plugin {
    /// What the host shows and saves, and what the sound follows. Automation reaches the first later.
    pub shown: State,
    pub used: State,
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
        self.latencies
            .iter()
            .zip(effect.latencies())
            .for_each(|(slot, it)| slot.store(it as u32, Relaxed));
        *slot = Some((effect, rate, channels));
        true
    }

    pub fn latency(&self) -> u32 {
        self.latencies[self.used.values()[QUALITY] as usize].load(Relaxed)
    }

    /// From the main thread. The quality takes effect at once, so that its latency can be told.
    pub fn show(&self, index: usize, value: f64) {
        if self.shown.set(index, value) && index == QUALITY {
            self.used.set(index, value);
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
