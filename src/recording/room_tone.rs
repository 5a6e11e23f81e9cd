//! Noise like that under a word, for a recording that has no pause in which to hear it.
//!
//! No sound of speech fills every band for a whole word. So each band's least power is the room's.

use std::f32::consts::{PI, TAU};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

use crate::denoiser::tame;

const FRAME_SECONDS: f32 = 0.016;
/// A band's power is the mean of so many frames, half a frame apart, and of the bins so near.
const FRAMES: usize = 3;
const NEAR: usize = 1;
/// The least of such means lies about this far under the true one.
const BIAS: f32 = 3.0;
/// A harmonic may last through a short word. So no band is taken to be over the word's own mean, unless
/// it is within this of the median band.
const MOST_OVER_MEDIAN: f32 = 10.0;

/// So many interleaved frames of it. `None` if the sound is too short to tell.
pub fn room_tone(sound: &[f32], rate: u32, channels: usize, frames: usize) -> Option<Vec<f32>> {
    let (mut tone, mut seed) = (vec![0.0; frames * channels], 1);
    for channel in 0..channels {
        let own = Vec::from_iter(sound.iter().skip(channel).step_by(channels).map(|x| tame(*x)));
        let offset = own.iter().sum::<f32>() / own.len() as f32;
        let least = least_powers(&own, offset, (FRAME_SECONDS * rate as f32) as usize / 2)?;
        let noise = noise_like(&least, frames, &mut seed)?;
        let slots = tone[channel..].iter_mut().step_by(channels);
        slots.zip(noise).for_each(|(slot, sample)| *slot = sample + offset);
    }
    Some(tone)
}

/// For each bin, on the scale on which white noise reads its variance.
fn least_powers(sound: &[f32], offset: f32, hop: usize) -> Option<Vec<f32>> {
    let fft = RealFftPlanner::new().plan_fft_forward(2 * hop);
    let window = |at: usize| (PI * at as f32 / (2 * hop) as f32).sin().powi(2);
    let powers = |frame: &[f32]| {
        let shaped = frame.iter().enumerate().map(|(at, x)| (x - offset) * window(at));
        let mut bins = fft.make_output_vec();
        fft.process(&mut Vec::from_iter(shaped), &mut bins).ok()?;
        Some(Vec::from_iter(bins.iter().map(|it| it.norm_sqr() / (0.75 * hop as f32))))
    };
    // Digital silence, as a word is padded with, is not its room.
    let frames = sound.windows(2 * hop).step_by(hop).filter(|it| it.iter().any(|x| *x != it[0]));
    let spectra: Vec<_> = frames.map(powers).collect::<Option<_>>()?;
    let least = |bin: usize| {
        let near = bin.saturating_sub(NEAR)..(bin + NEAR).min(hop) + 1;
        let total = |run: &[Vec<f32>]| run.iter().flat_map(|it| &it[near.clone()]).sum::<f32>();
        let least = spectra.windows(FRAMES).map(total).reduce(f32::min)?;
        Some(BIAS * least / (FRAMES * near.len()) as f32)
    };
    let least: Vec<f32> = (0..=hop).map(least).collect::<Option<_>>()?;
    let mut sorted = least.clone();
    sorted.sort_unstable_by(f32::total_cmp);
    let mean = spectra.iter().flatten().sum::<f32>() / (spectra.len() * least.len()) as f32;
    let most = (MOST_OVER_MEDIAN * sorted[hop / 2]).max(mean);
    Some(least.iter().map(|power| power.min(most)).collect())
}

fn noise_like(powers: &[f32], frames: usize, seed: &mut u32) -> Option<Vec<f32>> {
    let len = frames.next_power_of_two();
    let bin = |index: usize| {
        *seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let power = powers[(index * (powers.len() - 1) + len / 4) / (len / 2)];
        let size = (power / len as f32).sqrt() * f32::from(!index.is_multiple_of(len / 2));
        Complex32::from_polar(size, TAU * *seed as f32 / u32::MAX as f32)
    };
    let (mut bins, mut noise) = (Vec::from_iter((0..=len / 2).map(bin)), vec![0.0; len]);
    RealFftPlanner::new().plan_fft_inverse(len).process(&mut bins, &mut noise).ok()?;
    Some(noise)
}
