//! What shapes the projector, checked as it is set, and what one setting makes of the others.

use std::f64::consts::FRAC_2_PI;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::preset::{Preset, Quality};
use crate::error::{Error, named, within};
use crate::projector::{MU, WINDOW};

/// Past 0.95 nearly the whole window is spent below the voice.
const WARP: RangeInclusive<f64> = 0.0..=0.95;
const FLOOR_DB: RangeInclusive<f64> = -100.0..=0.0;
/// Any lower, and what the tracker misjudges is heard as a warble. The network misjudges less.
const TRACKER_FLOOR_DB: f64 = -20.0;
const GATE_DB: f64 = -46.0;

/// How the window's dimensions are spread over frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warp {
    /// As the ear spreads its resolution, at any sample rate.
    Bark,
    /// By all-pass filters with this coefficient, 0 to 0.95. 0 is the paper's plain delay line.
    Coefficient(f64),
}

impl Warp {
    pub(super) fn coefficient(self, rate: u32) -> f64 {
        match self {
            // Smith and Abel, "Bark and ERB bilinear transforms", 1999.
            Self::Bark => {
                1.0674 * (FRAC_2_PI * (0.06583e-3 * f64::from(rate)).atan()).sqrt() - 0.1916
            }
            Self::Coefficient(value) => value,
        }
    }
}

/// What tells speech from noise. Either way, the projector does the filtering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimator {
    /// The network; but with [`Voices::All`], the tracker at μ = 0 and while the noise is that of a recording.
    Auto,
    /// A small network that knows voices, and so also takes out keys, barks and clatter.
    Learned,
    /// All is kept that stands above the steady noise. For music, and whatever else is no voice.
    Tracker,
}

impl Estimator {
    /// Every estimator, in the order by which the C interface numbers them.
    pub const ALL: &[Self] = &[Self::Auto, Self::Learned, Self::Tracker];

    /// Its name in flags, config files and bindings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Learned => "learned",
            Self::Tracker => "tracker",
        }
    }
}

impl FromStr for Estimator {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        named("estimator", word, Self::ALL, Self::name)
    }
}

/// Whose speech is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Voices {
    /// Everyone's, as a meeting room needs.
    All,
    /// That of the person nearest to the microphone. People across the room are noise.
    Nearest,
}

impl Voices {
    /// Every choice, in the order by which the C interface numbers them.
    pub const ALL: &[Self] = &[Self::All, Self::Nearest];

    /// Its name in flags, config files and bindings.
    pub fn name(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Nearest => "nearest",
        }
    }
}

impl FromStr for Voices {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        named("voices", word, Self::ALL, Self::name)
    }
}

/// How far the noise gate turns pauses down.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Gate {
    /// With the network, unless a floor was set: to −46 dB in loud noise, and less in a quiet room.
    /// Otherwise off.
    Auto,
    /// Pauses are filtered as all else is.
    Off,
    /// To this gain in all, −100 to 0 dB. 0 is the same as `Off`.
    Db(f64),
}

/// What shapes the projector. The crate's `config.toml` lists the defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    mu: f64,
    /// `None` leaves it to the quality.
    window: Option<usize>,
    warp: Warp,
    /// `None` leaves it to the estimator.
    floor_db: Option<f64>,
    dimension: usize,
    estimator: Estimator,
    quality: Quality,
    gate: Gate,
    voices: Voices,
    has_noise_profile: bool,
    keeps_music: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mu: 1.0,
            window: None,
            warp: Warp::Bark,
            floor_db: None,
            dimension: 8,
            estimator: Estimator::Auto,
            quality: Quality::Auto,
            gate: Gate::Auto,
            voices: Voices::All,
            has_noise_profile: false,
            keeps_music: false,
        }
    }
}

impl Settings {
    /// Sets the constraint μ, 0 to 100. Higher removes more noise, and more voice with it.
    ///
    /// 0 selects the least-squares projector: see [`with_dimension`](Self::with_dimension).
    pub fn with_mu(self, mu: f64) -> Result<Self, Error> {
        Ok(Self { mu: within("mu", mu, MU)?, ..self })
    }

    /// Sets the number of dimensions m, 2 to 512, and lowers the dimension to it if need be.
    pub fn with_window(self, window: usize) -> Result<Self, Error> {
        let window = within("window", window, WINDOW)?;
        Ok(Self { window: Some(window), dimension: self.dimension.min(window), ..self })
    }

    /// Sets how the window is spread over frequency.
    pub fn with_warp(self, warp: Warp) -> Result<Self, Error> {
        if let Warp::Coefficient(value) = warp {
            within("warp", value, WARP)?;
        }
        Ok(Self { warp, ..self })
    }

    /// Sets the most that any frequency is turned down, −100 to 0 dB.
    ///
    /// Past −21 dB, the network keeps the last 4 dB for sudden noise. At [`Quality::High`] it keeps
    /// the last 25 past −25 dB, and at [`Quality::Best`] the last 20 past −30 dB.
    pub fn with_floor_db(self, floor_db: f64) -> Result<Self, Error> {
        Ok(Self { floor_db: Some(within("floor", floor_db, FLOOR_DB)?), ..self })
    }

    /// Sets how many EOFs are kept when μ is 0: from 1 to the window, so set that first.
    pub fn with_dimension(self, dimension: usize) -> Result<Self, Error> {
        Ok(Self { dimension: within("dimension", dimension, 1..=self.window())?, ..self })
    }

    /// Sets what tells speech from noise.
    pub fn with_estimator(self, estimator: Estimator) -> Self {
        Self { estimator, ..self }
    }

    /// Sets whose speech is kept. [`Voices::Nearest`] needs the network: see [`checked`](Self::checked).
    pub fn with_voices(self, voices: Voices) -> Self {
        Self { voices, ..self }
    }

    /// Lets music through under [`Estimator::Auto`], within about a second of its start.
    ///
    /// It is for a stream that is played to the user. A denoiser must be built with it.
    pub fn with_music_kept(self, keeps_music: bool) -> Self {
        Self { keeps_music, ..self }
    }

    /// Refuses [`Voices::Nearest`] with [`Estimator::Tracker`], as building a denoiser does.
    ///
    /// A denoiser that is [adjusted](crate::Denoiser::adjust) to that pair keeps all voices.
    pub fn checked(self) -> Result<Self, Error> {
        let is_possible = self.voices == Voices::All || self.is_learned();
        if is_possible { Ok(self) } else { Err(Error::NearestWithTracker) }
    }

    /// Sets the quality, and with it the latency.
    pub fn with_quality(self, quality: Quality) -> Self {
        Self { quality, ..self }
    }

    /// Sets the quality that suits a use, unless one other than [`Quality::Auto`] was set.
    pub fn with_default_quality(self, quality: Quality) -> Self {
        if self.quality == Quality::Auto { self.with_quality(quality) } else { self }
    }

    /// Says whether [`Denoiser::set_noise`](crate::Denoiser::set_noise) gives the noise.
    ///
    /// [`Estimator::Auto`] is then the tracker, so the denoiser is built with the least latency.
    pub fn with_noise_profile(self, has_noise_profile: bool) -> Self {
        Self { has_noise_profile, ..self }
    }

    /// Sets how far pauses are turned down.
    pub fn with_gate(self, gate: Gate) -> Result<Self, Error> {
        let gate = match gate {
            Gate::Db(0.0) => Gate::Off,
            Gate::Db(db) => Gate::Db(within("gate", db, FLOOR_DB)?),
            word => word,
        };
        Ok(Self { gate, ..self })
    }

    /// Leaves the floor to the estimator again.
    pub fn with_auto_floor(self) -> Self {
        Self { floor_db: None, ..self }
    }

    /// The quality, as it was set.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// The gate, as it was set. [`gate_db`](Self::gate_db) is what it comes to.
    pub fn gate(&self) -> Gate {
        self.gate
    }

    /// The floor, if one was set. [`floor_db`](Self::floor_db) is what it comes to.
    pub fn chosen_floor_db(&self) -> Option<f64> {
        self.floor_db
    }

    /// The lowest gain in pauses, in dB. `None` if the gate is off.
    pub fn gate_db(&self) -> Option<f64> {
        match self.gate {
            Gate::Db(db) => Some(db),
            Gate::Auto if self.is_learned() && self.floor_db.is_none() => Some(GATE_DB),
            Gate::Auto | Gate::Off => None,
        }
    }

    /// The constraint μ.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// The number of dimensions m. Unless it was set, each quality has its own.
    pub fn window(&self) -> usize {
        self.preset().window
    }

    /// How the window is spread over frequency.
    pub fn warp(&self) -> Warp {
        self.warp
    }

    /// The most that any frequency is turned down, in dB. Unless it was set, each estimator and quality has its own.
    pub fn floor_db(&self) -> f64 {
        let usual = if self.is_learned() { self.preset().floor_db } else { TRACKER_FLOOR_DB };
        self.floor_db.unwrap_or(usual)
    }

    /// What tells speech from noise.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// Whose speech is kept.
    pub fn voices(&self) -> Voices {
        self.voices
    }

    pub(super) fn keeps_music(&self) -> bool {
        self.keeps_music
    }

    /// How many EOFs are kept when μ is 0.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether the estimator comes to the network, and not the tracker.
    pub fn is_learned(&self) -> bool {
        match self.estimator {
            Estimator::Auto => {
                self.voices == Voices::Nearest || (self.mu > 0.0 && !self.has_noise_profile)
            }
            chosen => chosen == Estimator::Learned,
        }
    }

    /// With the estimator that is at work in place of [`Estimator::Auto`].
    pub fn resolved(self) -> Self {
        self.with_estimator(if self.is_learned() { Estimator::Learned } else { Estimator::Tracker })
    }

    /// What a denoiser with these [settings](crate::Denoiser::settings) has once it is
    /// [adjusted](crate::Denoiser::adjust) to `other`: its quality, window, warp and dimension stay.
    pub fn adjusted(self, other: &Self) -> Self {
        let Self { quality, window, warp, dimension, .. } = self;
        Self { quality, window, warp, dimension, ..*other }
    }

    fn quality_at_work(&self) -> Quality {
        let gains = self.is_learned() && self.mu > 0.0 && self.quality != Quality::Auto;
        if gains { self.quality } else { Quality::Fast }
    }

    /// The quality's row. A window that was set holds at all times, even while there is an echo.
    pub(super) fn preset(&self) -> Preset {
        let row = self.quality_at_work().preset();
        self.window.map_or(row, |window| Preset { window, echo_window: None, ..row })
    }

    /// With what a denoiser cannot change once it is built no longer left to the other settings.
    pub(crate) fn built(self) -> Self {
        let window = self.window();
        let dimension = self.dimension.min(window);
        Self { window: Some(window), dimension, quality: self.quality_at_work(), ..self }
    }
}
