//! The harmonics of a tone. Speech hides them from the search, but once their frequencies are known,
//! the shortest pause shows their phase.

use std::f64::consts::TAU;

use super::names::{Tones, is_of_mains};
use super::search::Peak;
use super::spectrum::Spectrum;
use super::tone::Tone;

/// Above this the search finds harmonics by itself.
const HIGHEST_HZ: f64 = 1_500.0;
/// A harmonic 30 dB under the strongest tone is not worth a trial.
const LEAST_SHARE: f64 = 1e-3;

/// Of the mains, or else of the lowest tone, as `pause` has them.
pub fn harmonics<'a>(
    tones: &[Tone],
    pause: &'a Spectrum,
    rate: u32,
) -> impl Iterator<Item = Peak> + use<'a> {
    let likely = tones.iter().filter(|tone| tone.is_likely());
    let (names, each_hz) =
        (Tones::of(likely.clone().map(Tone::size)), likely.clone().map(Tone::hz));
    let base_hz = match names.and_then(|it| it.mains_hz) {
        Some(mains) => {
            // The highest harmonic tells the frequency best.
            let hz = each_hz.filter(|hz| is_of_mains(*hz as f32, mains)).fold(0.0, f64::max);
            hz / (hz / f64::from(mains)).round()
        }
        None => each_hz.fold(f64::INFINITY, f64::min),
    };
    let strongest = likely.map(|it| f64::from(it.size().1)).fold(0.0, f64::max);
    let each = (1..).map(move |order| f64::from(order) * base_hz).take_while(|hz| *hz < HIGHEST_HZ);
    each.filter_map(move |hz| {
        let omega = TAU * hz / f64::from(rate);
        let bin = (omega / pause.bin_omega()).round() as usize;
        let power = pause.power(bin);
        (power > LEAST_SHARE * strongest * strongest).then(|| Peak {
            omega,
            phasor: pause.phasor(bin),
            noise: power / 10.0,
        })
    })
}
