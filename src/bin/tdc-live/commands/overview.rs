//! A live session as the screen and `status` see it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tdc_live::Settings;

use crate::engine::{Controls, Meters, SharedRouting};

#[derive(Clone)]
pub struct Overview {
    /// As they were at the start.
    pub settings: Settings,
    pub rate: u32,
    /// In seconds.
    pub filter_delay: f64,
    pub recording: Option<String>,
    pub has_virtual_mic: bool,
    pub controls: Arc<Controls>,
    pub meters: Arc<Meters>,
    pub routing: SharedRouting,
}

impl Overview {
    /// Such as `microphone "USB" → speaker "Built-in" + take.wav`.
    pub fn route(&self) -> String {
        let routing = self.routing.get();
        let sinks: Vec<String> =
            routing.speakers.into_iter().map(|it| it.name).chain(self.recording.clone()).collect();
        let sinks = if sinks.is_empty() { "nowhere".into() } else { sinks.join(" + ") };
        format!("{} → {sinks}", routing.microphone.name)
    }

    pub fn estimator(&self) -> &'static str {
        if self.meters.is_learned.load(Relaxed) { "learned" } else { "tracker" }
    }

    pub fn noise(&self) -> &'static str {
        match (self.controls.fixed.load(Relaxed), self.controls.frozen.load(Relaxed)) {
            (true, _) => "from file",
            (false, true) => "frozen",
            (false, false) => "learning",
        }
    }

    /// In seconds, from microphone to speaker once something has been played.
    pub fn delay(&self) -> f64 {
        self.meters.delay.get().max(self.filter_delay)
    }
}
