//! The spectra of what the loudspeaker played, as far back as its echo can reach.

use std::f32::consts::TAU;

use super::fft::Fft;
use crate::denoiser::tame;
use crate::denoiser::transform::Bins;
use crate::simd::sum;

/// The delays that are searched, in partitions of 10 ms, with room for the spread around 500 ms.
pub const DELAYS: usize = 53;
/// 240 ms of echo.
pub const PARTITIONS: usize = 24;
const KEPT: usize = DELAYS + PARTITIONS;
/// A partition under −80 dBFS has no echo worth learning from.
const QUIET_POWER: f32 = 1e-8;
/// One over −45 dBFS is more than a line's noise.
const AUDIBLE_POWER: f32 = 3e-5;

/// For each partition: a side's level is of about the last second.
const LEVEL_PACE: f32 = 0.01;
/// The loudest so far is forgotten at 0.2 dB a second, and what is 15 dB under it is a pause's noise.
const LOUDEST_DECAY: f32 = 0.9995;
const LOUD_SHARE: f32 = 0.03;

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
    pub energy: f32,
    pub is_silent: bool,
}

/// The mean of the channels, or for stereo also half their difference, which is mostly silent.
struct Side {
    emphasis: Emphasis,
    /// The last two partitions.
    samples: Vec<f32>,
    spectra: Vec<Spectrum>,
    level: f32,
}

pub struct Reference {
    sides: Vec<Side>,
    channels: usize,
    newest: usize,
    /// The side that is searched for the echo: the difference, if the channels are opposed.
    louder: usize,
    /// The highest energy of a partition of it, lately.
    loudest: f32,
    audible: f32,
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
            energy: 0.0,
            is_silent: true,
        };
        let side = |_| Side {
            emphasis,
            samples: vec![0.0; 2 * fft.len],
            spectra: (0..KEPT).map(spectrum).collect(),
            level: 0.0,
        };
        Self {
            sides: (0..channels.min(2)).map(side).collect(),
            channels,
            newest: 0,
            louder: 0,
            loudest: 0.0,
            audible: 2.0 * AUDIBLE_POWER * (fft.len as f32 * (1.0 - emphasis.pole)).powi(2),
            quiet_for: KEPT,
            emphasis,
        }
    }

    pub fn reset(&mut self) {
        (self.quiet_for, self.louder, self.loudest) = (KEPT, 0, 0.0);
        for side in &mut self.sides {
            side.level = 0.0;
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

    /// The same of the louder side.
    #[inline(always)]
    pub fn main_spectrum(&self, age: usize) -> Option<&Spectrum> {
        self.spectrum(self.louder, age)
    }

    /// Whether that partition held more than the noise of a pause.
    pub fn was_loud(&self, age: usize) -> bool {
        self.main_spectrum(age).is_some_and(|it| it.energy > LOUD_SHARE * self.loudest)
    }

    /// Whether the newest has the level of speech.
    pub fn is_audible(&self) -> bool {
        self.main_spectrum(0).is_some_and(|it| it.energy > self.audible)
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
                spectrum.energy = sum(&spectrum.power);
            }
        }
        if half == 1 && self.quiet_for == 0 {
            self.follow_levels();
        }
    }

    fn follow_levels(&mut self) {
        for index in 0..self.sides.len() {
            let energy = self.spectrum(index, 0).map_or(0.0, |it| it.energy);
            self.sides[index].level += LEVEL_PACE * (energy - self.sides[index].level) + 1e-20;
            self.loudest = self.loudest.max(energy);
        }
        self.loudest *= LOUDEST_DECAY;
        // The delay's search starts anew on the other side, so that must be the louder by far.
        let other = (self.louder + 1) % self.sides.len();
        if self.sides[other].level > 4.0 * self.sides[self.louder].level {
            self.louder = other;
        }
    }
}
