//! The controls, which both formats number alike.

use std::ffi::CStr;

pub struct Control {
    pub name: &'static CStr,
    pub least: f64,
    pub most: f64,
    pub usual: f64,
    /// The names of its values, if it is a switch.
    pub words: &'static [&'static str],
}

pub const MU: usize = 0;
pub const REDUCTION: usize = 1;
pub const ESTIMATOR: usize = 2;
pub const BYPASS: usize = 3;
pub const QUALITY: usize = 4;
pub const GATE: usize = 5;
/// How many of them 0.2.0 had.
pub const FIRST_CONTROLS: usize = 4;

pub const CONTROLS: [Control; 6] = [
    // At 0 the library turns to another method, which allocates.
    Control { name: c"Mu", least: 0.1, most: 10.0, usual: 1.0, words: &[] },
    Control { name: c"Max reduction (dB)", least: 0.0, most: 60.0, usual: 30.0, words: &[] },
    Control {
        name: c"Estimator",
        least: 0.0,
        most: 1.0,
        usual: 0.0,
        words: &["learned", "tracker"],
    },
    Control { name: c"Bypass", least: 0.0, most: 1.0, usual: 0.0, words: &["off", "on"] },
    Control {
        name: c"Quality",
        least: 0.0,
        most: 2.0,
        usual: 0.0,
        words: &["fast", "high", "best"],
    },
    Control { name: c"Gate (dB)", least: 0.0, most: 100.0, usual: 0.0, words: &[] },
];

/// What the plugin tells the host.
pub const VOICE: Control =
    Control { name: c"Voice probability", least: 0.0, most: 1.0, usual: 0.0, words: &[] };

/// A value for each control, as the host gave it.
pub type Values = [f64; CONTROLS.len()];

impl Control {
    /// The nearest value that it can take.
    pub fn tamed(&self, value: f64) -> f64 {
        let value = if value.is_nan() { self.usual } else { value.clamp(self.least, self.most) };
        if self.words.is_empty() { value } else { value.round() }
    }
}
