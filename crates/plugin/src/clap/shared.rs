//! What the main thread and the audio thread both use.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clack_plugin::events::event_types::ParamValueEvent;
use clack_plugin::prelude::*;

use crate::controls::QUALITY;
use crate::state::State;

pub struct Shared<'a> {
    host: HostSharedHandle<'a>,
    pub channels: usize,
    pub is_active: AtomicBool,
    pub state: State,
}

impl<'a> PluginShared<'a> for Shared<'a> {}

impl<'a> Shared<'a> {
    pub fn new(host: HostSharedHandle<'a>, channels: usize) -> Self {
        Self { host, channels, is_active: false.into(), state: State::new() }
    }

    pub fn set(&self, index: usize, value: f64) {
        // CLAP lets the latency change only while a plugin is being activated.
        if self.state.set(index, value) && index == QUALITY && self.is_active.load(Relaxed) {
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
}
