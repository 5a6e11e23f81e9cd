//! What the network makes of each frame of a file.
//!
//! It keeps some of most music too. But a speaker's harmonics never stay put, and a note's do.

use std::collections::VecDeque;

use super::notes::Heard;
use super::spectra::{LAG, Spectra, Spectrum, dot, harmonics, power, total};
use super::stretches::Marks;

/// A frame is kept if this share of its power is. It is a pure tone with this share in one peak.
const KEPT: f32 = 0.4;
const PURE: f32 = 0.98;
/// Correlations of two frames' harmonics, under which they have moved and over which they have not.
const MOVED: f32 = 0.4;
const STAYED: f32 = 0.7;
/// The same for two channels that differ.
const UNLIKE: f32 = 0.3;
/// A channel leads if it has this many times the power of every other.
const LEAD: f32 = 8.0;

/// Sums over the file.
#[derive(Default)]
pub struct Tally {
    pub power: f64,
    pub kept_power: f64,
    /// Frames with a voice, those of them in which the channels differ, and those that each one leads.
    pub voiced: u64,
    pub unlike: u64,
    pub leading: Vec<u64>,
}

pub struct Frames {
    spectra: Spectra,
    /// The harmonics of those of the last frames that were kept.
    earlier: VecDeque<Option<Spectrum>>,
    pub tally: Tally,
}

impl Frames {
    pub fn new(rate: u32, channels: usize) -> Self {
        Self {
            spectra: Spectra::new(rate, channels, 0),
            earlier: vec![None; LAG].into(),
            tally: Tally { leading: vec![0; channels], ..Tally::default() },
        }
    }

    /// Takes what was heard going into the network, and one hop of what came out.
    pub fn judge(&mut self, before: Heard, after: &[f32], is_speech: bool) -> Marks {
        let outputs = self.spectra.next(after);
        let after = total(&outputs);
        let peak = after.windows(5).map(power).fold(0.0, f32::max);
        let is_kept = power(&after) > KEPT * before.power && peak < PURE * power(&after);
        self.tally.power += f64::from(before.power);
        self.tally.kept_power += if is_kept { f64::from(before.power) } else { 0.0 };
        if is_kept && is_speech && outputs.len() > 1 {
            self.compare(&outputs);
        }
        let (earlier, now) =
            (self.earlier.pop_front().flatten(), is_kept.then(|| harmonics(&after)));
        self.earlier.push_back(now);
        let likeness = earlier.zip(now).map(|(earlier, now)| dot(&earlier, &now));
        Marks::new([
            is_kept,
            likeness.is_some_and(|it| it < MOVED),
            likeness.is_some_and(|it| it > STAYED),
            before.is_note,
            is_speech && is_kept && !before.is_note,
        ])
    }

    fn compare(&mut self, channels: &[Spectrum]) {
        let powers: Vec<f32> = channels.iter().map(|it| power(it)).collect();
        let loudest =
            (0..powers.len()).max_by(|a, b| powers[*a].total_cmp(&powers[*b])).unwrap_or(0);
        let (own, mut others) =
            (harmonics(&channels[loudest]), (0..powers.len()).filter(|it| *it != loudest));
        self.tally.voiced += 1;
        self.tally.leading[loudest] +=
            u64::from(others.clone().all(|it| powers[loudest] > LEAD * powers[it]));
        self.tally.unlike += u64::from(
            others.any(|it| powers[it] > 0.0 && dot(&own, &harmonics(&channels[it])) < UNLIKE),
        );
    }
}
