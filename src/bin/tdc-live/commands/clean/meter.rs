//! Integrated loudness by ITU-R BS.1770, in constant memory.
//!
//! Every file's report needs it. The `ebur128` crate's meter is slower, and would take an eighth of
//! the time of `fast`.

use std::f64::consts::PI;

use tdc_media::Format;

/// A block is four steps long, which is 400 ms.
const STEPS_PER_SECOND: u32 = 10;
const STEPS: usize = 4;
const SILENCE_LUFS: f64 = -70.0;
/// Blocks that lie this far under the mean of those over silence do not count.
const GATE_LU: f64 = 10.0;
/// Blocks are summed by their loudness, from silence to +30 LUFS.
const BINS_PER_LU: f64 = 100.0;
const BINS: usize = 10_000;
/// It keeps a filter's state from growing denormal in digital silence.
const TRACE: f64 = 1e-30;
/// WAV's bits for the loudspeakers.
const LFE: u32 = 0x8;
const BACK: u32 = 0x30;
const SIDE: u32 = 0x600;

pub struct Meter {
    /// Each channel's weight, and its K-weighting.
    channels: Vec<(f64, KWeighting)>,
    step_len: usize,
    /// The frames of the newest step so far, and the number of whole steps.
    filled: usize,
    steps: usize,
    /// Of the last steps, newest first.
    energies: [f64; STEPS],
    /// In each bin, the sum of its blocks' powers, and their number.
    bins: Vec<[f64; 2]>,
}

impl Meter {
    pub fn new(format: Format) -> Self {
        let filter = KWeighting::new(format.rate.into());
        Self {
            channels: weights(format).map(|weight| (weight, filter)).collect(),
            step_len: ((format.rate + STEPS_PER_SECOND / 2) / STEPS_PER_SECOND) as usize,
            filled: 0,
            steps: 0,
            energies: [0.0; STEPS],
            bins: vec![[0.0; 2]; BINS],
        }
    }

    /// Takes whole frames.
    pub fn add(&mut self, mut samples: &[f32]) {
        let count = self.channels.len();
        while samples.len() >= count {
            let frames = (samples.len() / count).min(self.step_len - self.filled);
            let (now, later) = samples.split_at(frames * count);
            for (channel, (weight, filter)) in self.channels.iter_mut().enumerate() {
                let own = now.chunks_exact(count).map(|frame| frame[channel]);
                self.energies[0] += *weight * filter.energy(own);
            }
            (samples, self.filled) = (later, (self.filled + frames) % self.step_len);
            if self.filled == 0 {
                self.end_step();
            }
        }
    }

    fn end_step(&mut self) {
        self.steps += 1;
        let power = self.energies.iter().sum::<f64>() / (STEPS * self.step_len) as f64;
        if self.steps >= STEPS && lufs(power) > SILENCE_LUFS {
            let [sum, count] = &mut self.bins[bin(lufs(power))];
            (*sum, *count) = (*sum + power, *count + 1.0);
        }
        self.energies.rotate_right(1);
        self.energies[0] = 0.0;
    }

    /// Minus infinity if it was all silence, or shorter than a block.
    pub fn lufs(&self) -> f64 {
        let mean_from = |first: usize| {
            let total = |part: usize| self.bins[first..].iter().map(|it| it[part]).sum::<f64>();
            lufs(total(0) / total(1).max(1.0))
        };
        mean_from(bin(mean_from(0) - GATE_LU))
    }
}

fn lufs(power: f64) -> f64 {
    10.0 * power.log10() - 0.691
}

fn bin(lufs: f64) -> usize {
    (((lufs - SILENCE_LUFS) * BINS_PER_LU) as usize).min(BINS - 1)
}

/// Channels with no loudspeaker count alike.
fn weights(Format { channels, speakers, .. }: Format) -> impl Iterator<Item = f64> {
    // Those from 60° to 120° weigh more. The back pair stands there unless there is a side pair.
    let surround = if speakers & SIDE == 0 { BACK } else { SIDE };
    let named =
        (0..32).map(move |bit| speakers & 1 << bit).filter(move |it| *it != 0 && channels > 2);
    named.chain(std::iter::repeat(0)).take(channels).map(move |speaker| match speaker {
        LFE => 0.0,
        _ if speaker & surround != 0 => 1.41,
        _ => 1.0,
    })
}

/// A shelf and then a high-pass, each of the second order.
#[derive(Clone, Copy)]
struct KWeighting {
    shelf_zeros: [f64; 3],
    poles: [[f64; 2]; 2],
    states: [[f64; 2]; 2],
}

impl KWeighting {
    /// The standard gives them at 48 kHz. These figures are libebur128's fits, for any rate.
    fn new(rate: f64) -> Self {
        let section = |hz: f64, q: f64| {
            let k = (PI * hz / rate).tan();
            let scale = 1.0 + k / q + k * k;
            (k, scale, [2.0 * (k * k - 1.0) / scale, (1.0 - k / q + k * k) / scale])
        };
        let (q, gain) = (0.707_175_237, 10_f64.powf(3.999_843_854 / 20.0));
        let (k, scale, shelf) = section(1_681.974_451, q);
        let middle = gain.powf(0.499_666_774) * k / q;
        let zeros = [gain + middle + k * k, 2.0 * (k * k - gain), gain - middle + k * k];
        Self {
            shelf_zeros: zeros.map(|it| it / scale),
            poles: [shelf, section(38.135_470_88, 0.500_327_037).2],
            states: Default::default(),
        }
    }

    /// Of the filtered samples.
    fn energy(&mut self, samples: impl Iterator<Item = f32>) -> f64 {
        let ([b0, b1, b2], [[a1, a2], [c1, c2]]) = (self.shelf_zeros, self.poles);
        let ([[mut u1, mut u2], [mut v1, mut v2]], mut energy) = (self.states, 0.0);
        for x in samples {
            // The last state comes in last, since all else can be summed before it is known.
            let u = f64::from(x) + TRACE - a2 * u2 - a1 * u1;
            let v = b0 * u + b1 * u1 + b2 * u2 - c2 * v2 - c1 * v1;
            energy += (v - 2.0 * v1 + v2).powi(2);
            (u1, u2, v1, v2) = (u, u1, v, v1);
        }
        self.states = [[u1, u2], [v1, v2]];
        energy
    }
}

#[cfg(test)]
mod tests {
    use ebur128::{EbuR128, Mode};
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use tdc_media::Encoding;

    use super::*;

    #[test]
    fn it_agrees_with_the_ebur128_crate() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (rate, channels, speakers) in
            [(4_000, 1, 0), (11_025, 2, 0), (44_100, 1, 0), (48_000, 6, 0x3F), (96_000, 2, 0x3)]
        {
            let mut own = Meter::new(Format { rate, channels, speakers, encoding: Encoding::F32 });
            let mut other = EbuR128::new(channels as u32, rate, Mode::I).unwrap();
            assert_eq!(own.lufs(), f64::NEG_INFINITY);
            for level in [0.0, 0.3, 0.01, 0.1, 1e-5, 1e-5, 0.5, 0.03, 0.003, 0.0, 0.2] {
                let len = random.random_range(rate / 2..rate) as usize * channels;
                let mut brown = 0.0;
                let samples = Vec::from_iter((0..len).map(|at| {
                    brown = 0.9 * brown + random.random_range(-0.1..0.1);
                    level * brown * (1 + at % channels) as f32
                }));
                own.add(&samples);
                other.add_frames_f32(&samples).unwrap();
                let (own, other) = (own.lufs(), other.loudness_global().unwrap());
                assert!(own == other || (own - other).abs() < 0.01, "{rate}: {own}, {other}");
            }
        }
    }
}
