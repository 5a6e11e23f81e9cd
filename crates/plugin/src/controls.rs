//! The controls, which all formats number alike.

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
pub const VOICES: usize = 6;
/// How many of them 0.2.0 had, and 0.3.0.
pub const FIRST_CONTROLS: usize = 4;
pub const SECOND_CONTROLS: usize = 6;

pub const CONTROLS: [Control; 7] = [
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
    Control { name: c"Voices", least: 0.0, most: 1.0, usual: 0.0, words: &["all", "nearest"] },
];

/// What the plugin tells the host. As a parameter it is numbered apart from the controls.
pub const VOICE_ID: u32 = 100;
pub const VOICE: Control =
    Control { name: c"Voice probability", least: 0.0, most: 1.0, usual: 0.0, words: &[] };

/// A value for each control, as the host gave it.
pub type Values = [f64; CONTROLS.len()];

/// The parameter of CLAP or VST3 with this id.
pub fn parameter(id: u32) -> Option<&'static Control> {
    if id == VOICE_ID { Some(&VOICE) } else { CONTROLS.get(id as usize) }
}

/// The id of the parameter at this place in a host's list.
pub fn id_at(index: u32) -> Option<u32> {
    (0..CONTROLS.len() as u32).chain([VOICE_ID]).nth(index as usize)
}

impl Control {
    /// VST3's scale runs from 0 to 1. A range that starts above zero goes by ratios.
    pub fn normalised(&self, value: f64) -> f64 {
        let (Self { least, most, .. }, value) = (self, self.tamed(value));
        if *least > 0.0 { (value / least).log(most / least) } else { value / most }
    }

    /// To the hundredths that are shown, since a host may keep the share as an `f32`.
    pub fn plain(&self, share: f64) -> f64 {
        let Self { least, most, .. } = self;
        let value = if *least > 0.0 { least * (most / least).powf(share) } else { most * share };
        self.tamed((value * 100.0).round() / 100.0)
    }

    pub fn text(&self, value: f64) -> String {
        let value = self.tamed(value);
        self.words
            .get(value as usize)
            .map_or_else(|| format!("{value:.2}"), |word| word.to_string())
    }

    pub fn parse(&self, text: &str) -> Option<f64> {
        let text = text.to_lowercase();
        let word = self.words.iter().position(|word| *word == text.trim());
        let number = || text.replace("db", "").replace(',', ".").trim().parse().ok();
        word.map(|index| index as f64).or_else(number).map(|value| self.tamed(value))
    }

    /// The nearest value that it can take.
    pub fn tamed(&self, value: f64) -> f64 {
        let value = if value.is_nan() { self.usual } else { value.clamp(self.least, self.most) };
        if self.words.is_empty() { value } else { value.round() }
    }
}
