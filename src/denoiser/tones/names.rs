//! What the tones that are cancelled are called.

use std::fmt;

/// Mains keeps within this share of its nominal frequency.
const MAINS_TOLERANCE: f32 = 0.004;
/// Above this harmonic, that tolerance would cover much of any whine.
const LAST_HARMONIC: f32 = 12.0;
/// What is 20 dB under the strongest tone goes unnamed.
const FAINT: f32 = 0.01;
/// Any other tone is a hum under this, and a whine over it.
const WHINE_HZ: u32 = 500;

/// The steady tones that are being cancelled. It displays as "hum at 50 Hz, whine at 4200 Hz".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tones {
    /// 50 or 60, if there are harmonics of the mains.
    pub mains_hz: Option<u32>,
    /// The strongest tone that is none of those.
    pub other_hz: Option<u32>,
}

fn is_harmonic(hz: f32, mains_hz: u32) -> bool {
    let order = hz / mains_hz as f32;
    (order - order.round()).abs() < MAINS_TOLERANCE * order
}

/// Whether a tone is so near a low harmonic of the mains that it is unlikely to be anything else.
pub fn is_of_mains(hz: f32, mains_hz: u32) -> bool {
    hz < (LAST_HARMONIC + 0.5) * mains_hz as f32 && is_harmonic(hz, mains_hz)
}

impl Tones {
    /// From each tone's frequency and amplitude. `None` if there are none.
    pub(crate) fn of(tones: impl Iterator<Item = (f32, f32)> + Clone) -> Option<Self> {
        let power = |mains: u32| -> f32 {
            tones.clone().filter(|it| is_of_mains(it.0, mains)).map(|it| it.1 * it.1).sum()
        };
        let least = FAINT * tones.clone().map(|it| it.1 * it.1).fold(0.0, f32::max);
        let likelier = if power(60) > power(50) { 60 } else { 50 };
        let (hum, mains_hz) = (power(likelier), Some(likelier).filter(|it| power(*it) > least));
        // A tone that is stronger than all the hum is no harmonic of it, wherever it lies.
        let is_other = |(hz, amplitude): &(f32, f32)| {
            amplitude * amplitude > if is_harmonic(*hz, likelier) { hum.max(least) } else { least }
        };
        let other = tones.filter(is_other).max_by(|a, b| a.1.total_cmp(&b.1));
        let other_hz = other.map(|it| it.0.round() as u32);
        mains_hz.or(other_hz).map(|_| Self { mains_hz, other_hz })
    }
}

impl fmt::Display for Tones {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (index, hz) in self.mains_hz.into_iter().chain(self.other_hz).enumerate() {
            let (comma, kind) =
                (if index > 0 { ", " } else { "" }, if hz < WHINE_HZ { "hum" } else { "whine" });
            write!(formatter, "{comma}{kind} at {hz} Hz")?;
        }
        Ok(())
    }
}
