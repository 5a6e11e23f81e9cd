//! A live session as the screen and `status` see it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use tdc_live::Settings;

use crate::engine::{Controls, Meters, Role, SharedRouting};

#[derive(Clone)]
pub struct Overview {
    /// Those that the latest chain was built with.
    pub built: Arc<Mutex<Settings>>,
    pub rate: u32,
    /// In seconds, of the first chain.
    pub filter_latency: f64,
    pub recording: Option<String>,
    pub role: Role,
    /// Why there is no reference, though echo was to be cancelled.
    pub no_reference: Option<String>,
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

    /// The settings as the chain has them, awake or asleep.
    pub fn in_force(&self) -> Settings {
        let built = *self.built.lock().unwrap_or_else(PoisonError::into_inner);
        built.adjusted(&self.controls.settings()).resolved()
    }

    pub fn set_built(&self, settings: Settings) {
        *self.built.lock().unwrap_or_else(PoisonError::into_inner) = settings;
    }

    pub fn has_reference(&self) -> bool {
        self.routing.get().reference.is_some()
    }

    /// Why echo is not being cancelled, though it should be.
    pub fn echo_failure(&self) -> Option<String> {
        let is_on = self.controls.cancels_echo.load(Relaxed);
        self.routing
            .get()
            .reference
            .and_then(|it| it.failure)
            .filter(|_| is_on)
            .or(self.no_reference.clone())
    }

    pub fn echo(&self) -> String {
        match self.meters.echo_removed_db() {
            _ if !self.controls.cancels_echo.load(Relaxed) => "off".into(),
            _ if self.echo_failure().is_some() => "no reference".into(),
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
        self.meters.delay.get().max(self.filter_latency) + self.meters.added_delay.get()
    }
}

/// What [`Overview::noise`] means, for people. "Learning" alone would read as "not ready yet".
pub fn noise_in_words(noise: &str) -> String {
    if noise == "learning" { "adapts to noise".into() } else { format!("noise {noise}") }
}
