//! The controls' values, which any thread may read and write, and how a project saves them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::controls::{CONTROLS, FIRST_CONTROLS, VOICE_ID, Values};

/// A saved state is this, and then each control's value as a little-endian `f64`.
const MAGIC: &[u8] = b"tdc1";
/// What a later release adds after so many bytes is passed over.
pub const SAVED_LEN: usize = MAGIC.len() + 8 * CONTROLS.len();

pub struct State {
    bits: [AtomicU64; CONTROLS.len()],
    voice_bits: AtomicU64,
}

impl State {
    pub fn new() -> Self {
        Self { bits: CONTROLS.map(|control| control.usual.to_bits().into()), voice_bits: 0.into() }
    }

    pub fn values(&self) -> Values {
        self.bits.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed)))
    }

    pub fn get(&self, id: u32) -> Option<f64> {
        let bits = if id == VOICE_ID { &self.voice_bits } else { self.bits.get(id as usize)? };
        Some(f64::from_bits(bits.load(Relaxed)))
    }

    /// Returns whether it is a control, and has changed.
    pub fn set(&self, index: usize, value: f64) -> bool {
        CONTROLS.get(index).is_some_and(|control| replace(&self.bits[index], control.tamed(value)))
    }

    /// Returns the new value, if the host is to be told. It goes in hundredths, so a pause is quiet.
    pub fn report_voice(&self, probability: f32) -> Option<f64> {
        let value = (f64::from(probability) * 100.0).round() / 100.0;
        replace(&self.voice_bits, value).then_some(value)
    }

    pub fn saved(&self) -> Vec<u8> {
        [MAGIC, self.values().map(f64::to_le_bytes).as_flattened()].concat()
    }
}

fn replace(bits: &AtomicU64, value: f64) -> bool {
    bits.swap(value.to_bits(), Relaxed) != value.to_bits()
}

/// The values of a saved state. What an earlier release lacked takes its default.
pub fn restored(bytes: &[u8]) -> Option<Values> {
    let (values, rest) = bytes.strip_prefix(MAGIC)?.as_chunks();
    let value = |at: usize| values.get(at).map_or(CONTROLS[at].usual, |it| f64::from_le_bytes(*it));
    (values.len() >= FIRST_CONTROLS && rest.is_empty()).then(|| std::array::from_fn(value))
}
