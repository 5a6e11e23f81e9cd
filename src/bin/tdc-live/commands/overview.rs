//! A live session as the screen and `status` see it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tdc_live::{Estimator, Settings};

use crate::engine::{Controls, Meters, SharedRouting};

#[derive(Clone)]
pub struct Overview {
    /// As they were at the start.
    pub settings: Settings,
    pub rate: u32,
    /// In seconds.
    pub filter_latency: f64,
    pub recording: Option<String>,
    pub has_virtual_mic: bool,
    pub is_virtual_speaker: bool,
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
        if self.in_force().estimator() == Estimator::Learned { "learned" } else { "tracker" }
    }

    /// The settings that can change, as the chain has them, awake or asleep.
    pub fn in_force(&self) -> Settings {
        let settings = self.controls.settings();
        let gives_way = settings.mu() == 0.0 || self.controls.fixed.load(Relaxed);
        match settings.estimator() {
            Estimator::Auto if gives_way => settings.with_estimator(Estimator::Tracker),
            Estimator::Auto => settings.with_estimator(Estimator::Learned),
            _ => settings,
        }
    }

    pub fn has_reference(&self) -> bool {
        self.routing.get().reference.is_some()
    }

    pub fn echo(&self) -> String {
        match self.meters.echo_removed_db() {
            _ if !self.controls.cancels_echo.load(Relaxed) => "off".into(),
            None => "none found".into(),
            Some(db) => format!("{db:.0} dB"),
        }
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
        self.meters.delay.get().max(self.filter_latency)
    }
}
