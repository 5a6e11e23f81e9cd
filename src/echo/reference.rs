//! The spectra of what the loudspeaker played, as far back as its echo can reach.

use std::f32::consts::TAU;

use super::fft::Fft;
use crate::denoiser::tame;
use crate::denoiser::transform::Bins;

/// The delays that are searched, in partitions of 10 ms, with room for the spread around 500 ms.
pub const DELAYS: usize = 53;
/// 240 ms of echo.
pub const PARTITIONS: usize = 24;
const KEPT: usize = DELAYS + PARTITIONS;
/// A partition under −80 dBFS has no echo worth learning from.
const QUIET_POWER: f32 = 1e-8;

const EMPHASIS_HZ: f32 = 1_000.0;

/// A first difference, which flattens a voice's spectrum so that loud bins leak less into soft ones.
#[derive(Clone, Copy)]
pub struct Emphasis {
    pole: f32,
    last: f32,
}

impl Emphasis {
    #[inline(always)]
    pub fn apply(&mut self, sample: f32) -> f32 {
        sample - self.pole * std::mem::replace(&mut self.last, sample)
    }

    #[inline(always)]
    pub fn undo(&mut self, sample: f32) -> f32 {
        self.last = tame(sample + self.pole * self.last);
        self.last
    }

    /// What it multiplies the power of a bin by, for partitions of `len`. The cosine is a parabola here.
    #[inline(always)]
    pub fn power_gain(self, bin: usize, len: usize) -> f32 {
        let omega = (TAU / 2.0 * bin as f32 / len as f32).min(2.0);
        (1.0 - self.pole).powi(2) + self.pole * omega * omega
    }

    pub fn reset(&mut self) {
        self.last = 0.0;
    }
}

pub struct Spectrum {
    pub bins: Bins,
    pub power: Vec<f32>,
    pub is_silent: bool,
}

/// The mean of the channels, or for stereo also half their difference, which is mostly silent.
struct Side {
    emphasis: Emphasis,
    /// The last two partitions.
    samples: Vec<f32>,
    spectra: Vec<Spectrum>,
}

pub struct Reference {
    sides: Vec<Side>,
    channels: usize,
    newest: usize,
    /// Partitions since it was last heard.
    quiet_for: usize,
    pub emphasis: Emphasis,
}

impl Reference {
    pub fn new(fft: &Fft, rate: u32, channels: usize) -> Self {
        let emphasis = Emphasis { pole: (-TAU * EMPHASIS_HZ / rate as f32).exp(), last: 0.0 };
        let spectrum = |_| Spectrum {
            bins: Bins::zeros(fft.used),
            power: vec![0.0; fft.used],
            is_silent: true,
        };
        let side = |_| Side {
            emphasis,
            samples: vec![0.0; 2 * fft.len],
            spectra: (0..KEPT).map(spectrum).collect(),
        };
        Self {
            sides: (0..channels.min(2)).map(side).collect(),
            channels,
            newest: 0,
            quiet_for: KEPT,
            emphasis,
        }
    }

    pub fn reset(&mut self) {
        self.quiet_for = KEPT;
        for side in &mut self.sides {
            side.emphasis.reset();
            side.samples.fill(0.0);
            side.spectra.iter_mut().for_each(|spectrum| spectrum.is_silent = true);
        }
    }

    pub fn sides(&self) -> usize {
        self.sides.len()
    }

    /// Whether nothing has been played for longer than any echo lasts.
    pub fn is_idle(&self) -> bool {
        self.quiet_for >= KEPT
    }

    /// That of `age` partitions ago, unless it is silent.
    #[inline(always)]
    pub fn spectrum(&self, side: usize, age: usize) -> Option<&Spectrum> {
        Some(&self.sides[side].spectra[(self.newest + KEPT - age) % KEPT])
            .filter(|it| !it.is_silent)
    }

    /// Takes one `half` of a partition. Until the second comes, zeros stand in for it.
    #[inline(always)]
    pub fn push(&mut self, fft: &mut Fft, played: &[f32], half: usize) {
        let (len, hop) = (fft.len, fft.len / 2);
        if half == 0 {
            (self.newest, self.quiet_for) =
                ((self.newest + 1) % KEPT, KEPT.min(self.quiet_for + 1));
        }
        for (index, side) in self.sides.iter_mut().enumerate() {
            if half == 0 {
                side.samples.copy_within(len.., 0);
                side.samples[len..].fill(0.0);
            }
            let signs = [1.0, 1.0 - 2.0 * index as f32].map(|sign| sign / self.channels as f32);
            let slots = &mut side.samples[len + half * hop..][..hop];
            for (slot, frame) in slots.iter_mut().zip(played.chunks_exact(self.channels)) {
                let mixed = frame.iter().zip(signs.iter().cycle()).map(|(x, sign)| tame(*x) * sign);
                *slot = side.emphasis.apply(mixed.sum());
            }
            let spectrum = &mut side.spectra[self.newest];
            let least = (QUIET_POWER * (1.0 - side.emphasis.pole).powi(2)).sqrt();
            spectrum.is_silent = side.samples.iter().fold(true, |all, x| all & (x.abs() < least));
            if !spectrum.is_silent {
                self.quiet_for = 0;
                fft.forward([&side.samples[..len], &side.samples[len..]], &mut spectrum.bins);
                let Bins { re, im } = &spectrum.bins;
                for (power, (re, im)) in spectrum.power.iter_mut().zip(re.iter().zip(im)) {
                    *power = re * re + im * im;
                }
            }
        }
    }
}
