//! A float that threads share. The crates for this keep a maximum by a retry loop, which an audio
//! callback should not wait in.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct AtomicF64(AtomicU64);

impl AtomicF64 {
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }

    /// Keeps the larger value. Floats that are not negative sort as their bits do.
    pub fn raise(&self, value: f64) {
        if value > 0.0 {
            self.0.fetch_max(value.to_bits(), Relaxed);
        }
    }

    /// The value, leaving zero.
    pub fn take(&self) -> f64 {
        f64::from_bits(self.0.swap(0, Relaxed))
    }
}
