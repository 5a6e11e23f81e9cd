//! Test sounds, and measures of them.

use std::f32::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const RATE: u32 = 48_000;

pub fn frames(seconds: f32) -> usize {
    (seconds * RATE as f32).round() as usize
}

pub fn span(samples: &[f32], from: f32, to: f32) -> &[f32] {
    &samples[frames(from)..frames(to)]
}

pub fn silence(seconds: f32) -> Vec<f32> {
    vec![0.0; frames(seconds)]
}

/// White noise with this RMS level.
pub fn hiss(seconds: f32, level: f32, seed: u64) -> Vec<f32> {
    let values = ChaCha8Rng::seed_from_u64(seed).sample_iter(StandardNormal);
    values.take(frames(seconds)).map(|value: f32| level * value).collect()
}

pub fn tone(seconds: f32, hz: f32, level: f32) -> Vec<f32> {
    let turns = |i: usize| (i as f64 * f64::from(hz) / f64::from(RATE)).fract() as f32;
    (0..frames(seconds)).map(|i| level * (TAU * turns(i)).sin()).collect()
}

/// The harmonics of `pitch` under two formants, at an RMS level of 0.1.
pub fn vowel(seconds: f32, pitch: f32) -> Vec<f32> {
    let formant = |hz: f32, centre: f32| 1.0 / (1.0 + ((hz - centre) / 200.0).powi(2));
    let harmonics = (1..25)
        .map(|n| n as f32 * pitch)
        .map(|hz| tone(seconds, hz, formant(hz, 600.0) + 0.5 * formant(hz, 1_500.0)));
    let sum = harmonics.fold(silence(seconds), |sum, next| mix(&sum, &next));
    scaled(&sum, 0.1 / power(&sum).sqrt())
}

/// Half a second of pause, then syllables of 0.25 s with as much pause after each.
pub fn syllables(count: usize) -> Vec<f32> {
    let syllable = |n: usize| {
        let sound = vowel(0.25, 110.0 + 17.0 * (n % 7) as f32);
        let swell = |(i, x): (usize, &f32)| x * (TAU / 2.0 * i as f32 / sound.len() as f32).sin();
        sound.iter().enumerate().map(swell).chain(silence(0.25)).collect::<Vec<_>>()
    };
    silence(0.5).into_iter().chain((0..count).flat_map(syllable)).collect()
}

/// [`syllables`] in hiss some 14 dB under them.
pub fn noisy_syllables(count: usize) -> Vec<f32> {
    mix(&syllables(count), &hiss(0.5 + 0.5 * count as f32, 0.01, 7))
}

pub fn mix(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

pub fn scaled(samples: &[f32], factor: f32) -> Vec<f32> {
    samples.iter().map(|x| x * factor).collect()
}

pub fn power(samples: &[f32]) -> f32 {
    (samples.iter().map(|x| f64::from(*x).powi(2)).sum::<f64>() / samples.len() as f64) as f32
}

/// How much stronger `after` is than `before` between two times.
pub fn gain_db(before: &[f32], after: &[f32], from: f32, to: f32) -> f32 {
    10.0 * (power(span(after, from, to)) / power(span(before, from, to))).log10()
}

pub fn snr_db(clean: &[f32], estimate: &[f32]) -> f32 {
    10.0 * (power(clean) / power(&mix(estimate, &scaled(clean, -1.0)))).log10()
}

pub fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap_or(0.0)
}

/// Whether `heard` holds the syllables of `noisy`, in order and at their level, with little else and
/// with the hiss between them 12 dB down. It may start anywhere, and one syllable may be lost to a dropout.
pub fn check_cleaned(noisy: &[f32], heard: &[f32]) -> Result<(), String> {
    let db = |samples: &[f32]| 10.0 * (power(samples) + 1e-20).log10();
    let least = noisy.chunks(frames(0.02)).map(power).fold(0.0, f32::max) / 6.0;
    let heard = [&silence(0.1), heard, &silence(0.4)].concat();
    let (spoken, found) = (syllable_middles(noisy, least), syllable_middles(&heard, least));
    let around = |middle: usize, seconds: f32| middle - frames(seconds)..middle + frames(seconds);
    let is_same = |own: usize, other: usize| {
        let pattern = &noisy[around(own, 0.01)];
        let fits = |part: &[f32]| {
            let product: f32 = pattern.iter().zip(part).map(|(a, b)| a * b).sum();
            (product / part.len() as f32).powi(2) > 0.7 * power(pattern) * power(part)
        };
        (db(&noisy[around(own, 0.05)]) - db(&heard[around(other, 0.05)])).abs() < 2.0
            && heard[around(other, 0.02)].windows(pattern.len()).step_by(2).any(fits)
    };
    // The longest common subsequence, a row at a time.
    let mut kept = vec![0; found.len() + 1];
    for own in &spoken {
        let above = kept.clone();
        for (at, other) in found.iter().enumerate() {
            kept[at + 1] =
                kept[at].max(above[at + 1]).max(above[at] + usize::from(is_same(*own, *other)));
        }
    }
    let (kept, all) = (kept[found.len()], spoken.len());
    if kept == 0 || kept + 1 < all || found.len() > all + 1 {
        return Err(format!("{kept} of {all} syllables were heard, among {} sounds", found.len()));
    }
    // The second loudest, since a dropout may move a syllable into the pause before it.
    let pause_db = |samples: &[f32], middles: &[usize]| {
        let pause = |middle: &usize| db(&samples[around(middle + frames(0.25), 0.04)]);
        let mut all = Vec::from_iter(middles.iter().map(pause));
        all.sort_by(f32::total_cmp);
        all[all.len().saturating_sub(2)]
    };
    let fall = pause_db(noisy, &spoken) - pause_db(&heard, &found);
    if fall > 12.0 { Ok(()) } else { Err(format!("the hiss is only {fall:.1} dB down")) }
}

/// Of each stretch whose power stays over `least`, but for breaks of under 80 ms.
fn syllable_middles(samples: &[f32], least: f32) -> Vec<usize> {
    let len = frames(0.02);
    let loud = samples.chunks_exact(len).zip(0..).filter(|(part, _)| power(part) > least);
    let loud = Vec::from_iter(loud.map(|(_, at)| at));
    let runs = loud.chunk_by(|a, b| b - a <= 4).filter(|run| run.len() > 2);
    runs.map(|run| (run[0] + run[run.len() - 1] + 1) * len / 2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_syllables_with_less_hiss_count_as_cleaned() {
        let (noisy, clean) = (noisy_syllables(8), syllables(8));
        let late = [silence(0.713), mix(&clean, &hiss(4.5, 0.001, 1))].concat();
        let with_dropout = [span(&late, 0.0, 2.3), &silence(0.1), span(&late, 2.3, 5.2)].concat();
        for heard in [&late, &with_dropout] {
            assert_eq!(check_cleaned(&noisy, heard), Ok(()));
        }
        let wrong = [
            noisy.clone(),
            mix(&clean, &hiss(4.5, 0.003, 1)),
            mix(&clean, &[silence(2.5), hiss(2.0, 0.01, 1)].concat()),
            span(&late, 0.0, 4.0).to_vec(),
            scaled(&late, 0.7),
            late.repeat(2),
            span(&late, 1.0, 1.5).repeat(8),
            late.iter().flat_map(|x| [*x; 10]).step_by(9).collect(),
            silence(4.5),
        ];
        for (index, heard) in wrong.iter().enumerate() {
            assert!(check_cleaned(&noisy, heard).is_err(), "{index}");
        }
    }
}
