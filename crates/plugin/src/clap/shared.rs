//! The controls' values, which the main thread and the audio thread both read and write.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use clack_plugin::events::event_types::ParamValueEvent;
use clack_plugin::prelude::*;

use crate::controls::{CONTROLS, Values};

pub struct Shared {
    pub channels: usize,
    bits: [AtomicU64; CONTROLS.len()],
}

impl PluginShared<'_> for Shared {}

impl Shared {
    pub fn new(channels: usize) -> Self {
        Self { channels, bits: CONTROLS.map(|control| control.usual.to_bits().into()) }
    }

    pub fn values(&self) -> Values {
        self.bits.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed)))
    }

    pub fn set(&self, index: usize, value: f64) {
        if let Some(control) = CONTROLS.get(index) {
            self.bits[index].store(control.tamed(value).to_bits(), Relaxed);
        }
    }

    pub fn obey(&self, event: &UnknownEvent) {
        if let Some(change) = event.as_event::<ParamValueEvent>()
            && let Some(id) = change.param_id()
        {
            self.set(id.get() as usize, change.value());
        }
    }
}
