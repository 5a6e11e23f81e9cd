//! What the user may change while it runs.
//!
//! These are atomics that the worker reads at each block. So no flood of changes can fill a queue,
//! and each holds through sleep and through a change of microphone.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};

use tdc_devices::Mute;
use tdc_live::{Estimator, Gate, Level, Settings, Voices};
use tdc_system::AtomicF64;

/// These stand for words, and are out of every setting's range.
const AUTO: f64 = 1.0;
const OFF: f64 = 2.0;

pub struct Controls {
    /// As they were at the start.
    first: Settings,
    pub mu: AtomicF64,
    floor_db: AtomicF64,
    gate_db: AtomicF64,
    /// Its place in [`Estimator::ALL`].
    estimator: AtomicUsize,
    is_nearest: AtomicBool,
    pub gain_db: AtomicF64,
    pub agc: AtomicBool,
    pub cancels_echo: AtomicBool,
    /// The delay of an earlier call. `u32::MAX`, which no echo has, if none is known.
    pub expected_echo_ms: AtomicU32,
    pub bypassed: AtomicBool,
    pub mute: Arc<Mute>,
    /// The noise estimate is held as it is, or is that of a recording.
    pub frozen: AtomicBool,
    pub fixed: AtomicBool,
    /// How often the user has asked to start afresh.
    pub relearnings: AtomicU32,
}

impl Controls {
    /// With all switches off.
    pub fn new(settings: &Settings, mute: Arc<Mute>) -> Self {
        let number = |value: f64| {
            let atomic = AtomicF64::default();
            atomic.set(value);
            atomic
        };
        let this = Self {
            first: *settings,
            mu: number(settings.mu()),
            floor_db: number(AUTO),
            gate_db: number(AUTO),
            estimator: 0.into(),
            is_nearest: false.into(),
            gain_db: number(0.0),
            agc: false.into(),
            cancels_echo: false.into(),
            expected_echo_ms: u32::MAX.into(),
            bypassed: false.into(),
            mute,
            frozen: false.into(),
            fixed: false.into(),
            relearnings: 0.into(),
        };
        this.set_floor_db(settings.chosen_floor_db());
        this.set_gate(settings.gate());
        this.set_estimator(settings.estimator());
        this.set_voices(settings.voices());
        this
    }

    /// `None` leaves it to the estimator.
    pub fn set_floor_db(&self, floor_db: Option<f64>) {
        self.floor_db.set(floor_db.unwrap_or(AUTO));
    }

    pub fn set_gate(&self, gate: Gate) {
        self.gate_db.set(match gate {
            Gate::Db(db) => db,
            Gate::Off => OFF,
            _ => AUTO,
        });
    }

    pub fn set_estimator(&self, estimator: Estimator) {
        self.estimator
            .store(Estimator::ALL.iter().position(|it| *it == estimator).unwrap_or(0), Relaxed);
    }

    pub fn set_voices(&self, voices: Voices) {
        self.is_nearest.store(voices == Voices::Nearest, Relaxed);
    }

    /// For [`Denoiser::adjust`](tdc_live::Denoiser::adjust). A value out of range leaves the default.
    pub fn settings(&self) -> Settings {
        let settings = self.first.with_noise_profile(self.fixed.load(Relaxed)).with_auto_floor();
        let voices = if self.is_nearest.load(Relaxed) { Voices::Nearest } else { Voices::All };
        let settings = settings
            .with_estimator(Estimator::ALL[self.estimator.load(Relaxed)])
            .with_voices(voices);
        let settings = settings.with_gate(Gate::Auto).unwrap_or(settings);
        let settings = settings.with_mu(self.mu.get()).unwrap_or(settings);
        let settings = settings.with_floor_db(self.floor_db.get()).unwrap_or(settings);
        let gate = Some(self.gate_db.get()).filter(|db| *db != OFF).map_or(Gate::Off, Gate::Db);
        settings.with_gate(gate).unwrap_or(settings)
    }

    pub fn level(&self) -> Level {
        let level = Level::default().with_agc(self.agc.load(Relaxed));
        level.with_gain_db(self.gain_db.get()).unwrap_or(level)
    }

    pub fn relearn(&self) {
        self.frozen.store(false, Relaxed);
        self.fixed.store(false, Relaxed);
        self.relearnings.fetch_add(1, Relaxed);
    }

    pub fn is_learning(&self) -> bool {
        !self.frozen.load(Relaxed) && !self.fixed.load(Relaxed)
    }
}
