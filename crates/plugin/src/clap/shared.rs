//! The controls' values, which the main thread and the audio thread both read and write.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use clack_plugin::events::event_types::ParamValueEvent;
use clack_plugin::prelude::*;

use crate::controls::{CONTROLS, QUALITY, Values};

/// The voice probability is a read-only parameter, numbered apart from the controls.
pub const VOICE_ID: ClapId = ClapId::new(100);

pub struct Shared<'a> {
    host: HostSharedHandle<'a>,
    pub channels: usize,
    pub is_active: AtomicBool,
    bits: [AtomicU64; CONTROLS.len()],
    voice_bits: AtomicU64,
}

impl<'a> PluginShared<'a> for Shared<'a> {}

impl<'a> Shared<'a> {
    pub fn new(host: HostSharedHandle<'a>, channels: usize) -> Self {
        let bits = CONTROLS.map(|control| control.usual.to_bits().into());
        Self { host, channels, is_active: false.into(), bits, voice_bits: 0.into() }
    }

    pub fn values(&self) -> Values {
        self.bits.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed)))
    }

    pub fn set(&self, index: usize, value: f64) {
        let Some(control) = CONTROLS.get(index) else { return };
        let bits = control.tamed(value).to_bits();
        let has_changed = self.bits[index].swap(bits, Relaxed) != bits;
        // CLAP lets the latency change only while a plugin is activated.
        if has_changed && index == QUALITY && self.is_active.load(Relaxed) {
            self.host.request_restart();
        }
    }

    pub fn obey(&self, event: &UnknownEvent) {
        if let Some(change) = event.as_event::<ParamValueEvent>()
            && let Some(id) = change.param_id()
        {
            self.set(id.get() as usize, change.value());
        }
    }

    pub fn voice_probability(&self) -> f64 {
        f64::from_bits(self.voice_bits.load(Relaxed))
    }

    /// Returns whether it has changed.
    pub fn set_voice_probability(&self, value: f64) -> bool {
        self.voice_bits.swap(value.to_bits(), Relaxed) != value.to_bits()
    }
}
