//! The denoiser's settings, checked as they are set.

use std::f64::consts::FRAC_2_PI;
use std::ops::RangeInclusive;

use crate::error::{Error, within};
use crate::projector::{MU, WINDOW};

/// Past 0.95 nearly the whole window is spent below the voice.
const WARP: RangeInclusive<f64> = 0.0..=0.95;
const FLOOR_DB: RangeInclusive<f64> = -100.0..=0.0;
/// Any lower, and what the tracker misjudges is heard as a warble. The network misjudges less.
const TRACKER_FLOOR_DB: f64 = -20.0;
const LEARNED_FLOOR_DB: f64 = -30.0;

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
    /// The network; but the tracker at μ = 0, and while the noise is that of a recording.
    Auto,
    /// A small network that knows voices, and so also takes out keys, barks and clatter.
    Learned,
    /// All is kept that stands above the steady noise. For music, and whatever else is no voice.
    Tracker,
}

/// What shapes the projector. The defaults are those of the crate's `config.toml`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    mu: f64,
    window: usize,
    warp: Warp,
    /// `None` leaves it to the estimator.
    floor_db: Option<f64>,
    dimension: usize,
    estimator: Estimator,
}

impl Default for Settings {
    fn default() -> Self {
        let built_in = || {
            let table: toml::Table = include_str!("../../config.toml").parse().ok()?;
            Some(Self {
                mu: table.get("mu")?.as_float()?,
                window: table.get("window")?.as_integer()?.try_into().ok()?,
                warp: table.get("warp")?.as_float().map_or(Warp::Bark, Warp::Coefficient),
                floor_db: table.get("floor")?.as_float(),
                estimator: match table.get("estimator")?.as_str()? {
                    "learned" => Estimator::Learned,
                    "tracker" => Estimator::Tracker,
                    _ => Estimator::Auto,
                },
                dimension: table.get("dimension")?.as_integer()?.try_into().ok()?,
            })
        };
        built_in().expect("the built-in config.toml holds every setting")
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
        Ok(Self { window, dimension: self.dimension.min(window), ..self })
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
    /// Past −21 dB, the network keeps the last 9 dB for sudden noise.
    pub fn with_floor_db(self, floor_db: f64) -> Result<Self, Error> {
        Ok(Self { floor_db: Some(within("floor", floor_db, FLOOR_DB)?), ..self })
    }

    /// Sets how many EOFs are kept when μ is 0: from 1 to the window, so set that first.
    pub fn with_dimension(self, dimension: usize) -> Result<Self, Error> {
        Ok(Self { dimension: within("dimension", dimension, 1..=self.window)?, ..self })
    }

    /// Sets what tells speech from noise.
    pub fn with_estimator(self, estimator: Estimator) -> Self {
        Self { estimator, ..self }
    }

    /// The constraint μ.
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// The number of dimensions m.
    pub fn window(&self) -> usize {
        self.window
    }

    /// How the window is spread over frequency.
    pub fn warp(&self) -> Warp {
        self.warp
    }

    /// The most that any frequency is turned down, in dB. Unless it was set, each estimator has its own.
    pub fn floor_db(&self) -> f64 {
        let is_learned = self.resolved(false).estimator == Estimator::Learned;
        self.floor_db.unwrap_or(if is_learned { LEARNED_FLOOR_DB } else { TRACKER_FLOOR_DB })
    }

    /// What tells speech from noise.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// With `Auto` replaced by what it stands for.
    pub(super) fn resolved(self, noise_is_fixed: bool) -> Self {
        self.with_estimator(match self.estimator {
            Estimator::Auto if self.mu == 0.0 || noise_is_fixed => Estimator::Tracker,
            Estimator::Auto => Estimator::Learned,
            chosen => chosen,
        })
    }

    /// How many EOFs are kept when μ is 0.
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}
