//! Whether a recording's channels hold different sources, judged on its cleaned speech.

use crate::simd::dot;
use crate::spectra::{Spectra, Spectrum, UNLIKE, harmonics, power};

/// A channel leads if it has this many times the power of every other.
const LEAD: f32 = 8.0;
/// The shares of the voice's frames that must differ between the channels, or in which each of two
/// must be far the louder, for the channels to hold different sources.
const UNLIKE_SHARE: f64 = 0.4;
const LEADING_SHARE: f64 = 0.1;

pub struct Channels {
    spectra: Spectra,
    /// Frames with a voice, those of them in which the channels differ, and those that each one leads.
    voiced: u64,
    unlike: u64,
    leading: Vec<u64>,
}

impl Channels {
    pub fn new(hop_len: usize, channels: usize) -> Self {
        let spectra = Spectra::new(hop_len, channels);
        Self { spectra, voiced: 0, unlike: 0, leading: vec![0; channels] }
    }

    /// Takes one hop of the network's output.
    pub fn add(&mut self, cleaned: &[f32], is_voice: bool) {
        let channels = self.spectra.next(cleaned);
        if is_voice {
            self.compare(&channels);
        }
    }

    /// The channels of a surround mix always differ, so there only who leads counts.
    pub fn are_separate(&self, is_surround: bool) -> bool {
        let share = |count: u64| count as f64 / self.voiced.max(1) as f64;
        let leaders = self.leading.iter().filter(|count| share(**count) > LEADING_SHARE).count();
        (share(self.unlike) > UNLIKE_SHARE && !is_surround) || leaders > 1
    }

    fn compare(&mut self, channels: &[Spectrum]) {
        let powers: Vec<f32> = channels.iter().map(|it| power(it)).collect();
        let loudest =
            (0..powers.len()).max_by(|a, b| powers[*a].total_cmp(&powers[*b])).unwrap_or(0);
        let (own, mut others) =
            (harmonics(&channels[loudest]), (0..powers.len()).filter(|it| *it != loudest));
        self.voiced += 1;
        self.leading[loudest] +=
            u64::from(others.clone().all(|it| powers[loudest] > LEAD * powers[it]));
        self.unlike += u64::from(
            others.any(|it| powers[it] > 0.0 && dot(&own, &harmonics(&channels[it])) < UNLIKE),
        );
    }
}
