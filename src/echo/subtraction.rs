//! One microphone's linear echo, subtracted by whichever of two filters does better, or by neither.
//!
//! The steady filter is the more exact, and the nimble one follows a moved laptop or a new volume.

use super::delay::{Delay, DelayFinder};
use super::fft::Fft;
use super::kalman::Kalman;
use super::reference::{Emphasis, Reference};
use crate::denoiser::tame;
use crate::denoiser::transform::Bins;
use crate::simd::sum;

/// Where in the filter the echo's peak is put, and how far it may wander, in partitions.
const PEAK: usize = 1;
const LATEST_PEAK: usize = 5;
/// After this many partitions of reference with no sign of an echo, the echo has gone.
const PATIENCE: u32 = 400;
/// A filter can help with any one vowel by chance. One that helps for this many partitions has an
/// echo, and so has one that helps greatly for a quarter of that.
const PROVEN_AFTER: u32 = 30;
/// How much of the path stays from one partition to the next, for each filter.
const STAYS: [f32; 2] = [0.9995, 0.995];
/// The choices: no filter, the steady one and the nimble one.
const CHOICES: usize = 3;
const STEADY: usize = 1;
const NIMBLE: usize = 2;
/// The weight of a hop in the energies that choose for the output, and in those that judge the filters.
const QUICK: f32 = 0.2;
const SLOW: f32 = 0.025;

pub struct Subtraction {
    finder: DelayFinder,
    filters: [Kalman; 2],
    /// How many partitions the reference is early by, while there is an echo.
    offset: Option<usize>,
    /// The filters start on a mere hint, but touch the sound only once the echo is proven.
    is_proven: bool,
    helped_for: u32,
    unseen_for: u32,
    emphasis: Emphasis,
    /// Undoes it for each filter's echo.
    restorers: [Emphasis; 2],
    /// What each choice leaves of this partition, emphasised, and the echo that it finds in this hop.
    errors: [Vec<f32>; CHOICES],
    echoes: [Vec<f32>; CHOICES],
    /// The microphone in the partition before, emphasised.
    heard_before: Vec<f32>,
    quick_energy: [f32; CHOICES],
    slow_energy: [f32; CHOICES],
    /// Of the microphone and of the reference, emphasised.
    energies: [f32; 2],
    chosen: usize,
    spectrum: Bins,
}

impl Subtraction {
    pub fn new(fft: &Fft, reference: &Reference) -> Self {
        Self {
            finder: DelayFinder::new(fft),
            filters: STAYS.map(|stays| Kalman::new(fft, reference.sides(), stays)),
            offset: None,
            is_proven: false,
            helped_for: 0,
            unseen_for: 0,
            emphasis: reference.emphasis,
            restorers: [reference.emphasis; 2],
            errors: std::array::from_fn(|_| vec![0.0; fft.len]),
            echoes: std::array::from_fn(|_| vec![0.0; fft.len / 2]),
            heard_before: vec![0.0; fft.len],
            quick_energy: [0.0; CHOICES],
            slow_energy: [0.0; CHOICES],
            energies: [0.0; 2],
            chosen: 0,
            spectrum: Bins::zeros(fft.used),
        }
    }

    pub fn reset(&mut self) {
        self.finder.reset();
        self.emphasis.reset();
        self.heard_before.fill(0.0);
        (self.offset, self.is_proven, self.energies) = (None, false, [0.0; 2]);
    }

    pub fn has_echo(&self) -> bool {
        self.is_proven
    }

    pub fn removed_db(&self) -> f32 {
        (10.0 * (self.slow_energy[0] / self.slow_energy[self.chosen]).log10()).max(0.0)
    }

    /// The last hop's echo, as the better filter has it.
    pub fn echo(&self) -> &[f32] {
        &self.echoes[self.chosen.max(STEADY)]
    }

    /// The power that the steady filter expects to miss in each bin, and the emphasis on it.
    pub fn uncertainty(&self) -> (&[f32], Emphasis) {
        (&self.filters[0].missed, self.emphasis)
    }

    /// Takes the echo out of one `half` of a partition. Returns false if there is none, and `hop`
    /// is then of no use.
    #[inline(always)]
    pub fn process(
        &mut self,
        fft: &mut Fft,
        reference: &Reference,
        hop: &mut [f32],
        half: usize,
    ) -> bool {
        let start = half * hop.len();
        for (slot, sample) in self.errors[0][start..].iter_mut().zip(&*hop) {
            *slot = self.emphasis.apply(tame(*sample));
        }
        if reference.is_idle() {
            return false;
        }
        let offset = self.offset;
        if let Some(offset) = offset {
            let [heard, errors @ ..] = &mut self.errors;
            for (index, (filter, errors)) in self.filters.iter_mut().zip(errors).enumerate() {
                let echo = &filter.predict(fft, reference, offset)[start..][..hop.len()];
                let slots = errors[start..].iter_mut().zip(&mut self.echoes[index + 1]);
                for ((error, restored), (echo, heard)) in
                    slots.zip(echo.iter().zip(&heard[start..]))
                {
                    (*error, *restored) = (heard - tame(*echo), self.restorers[index].undo(*echo));
                }
            }
            self.subtract(hop);
        }
        if half == 1 {
            self.learn(fft, reference);
        }
        offset.is_some() && self.is_proven
    }

    /// Fades to the choice that leaves the least, so the sound is never made worse.
    #[inline(always)]
    fn subtract(&mut self, hop: &mut [f32]) {
        for (choice, echo) in self.echoes.iter().enumerate() {
            let mut lanes = [1e-20; 8];
            for (heard, echo) in hop.as_chunks::<8>().0.iter().zip(echo.as_chunks::<8>().0) {
                (0..8).for_each(|lane| lanes[lane] += (tame(heard[lane]) - echo[lane]).powi(2));
            }
            let energy: f32 = lanes.iter().sum();
            self.quick_energy[choice] += QUICK * (energy - self.quick_energy[choice]);
            self.slow_energy[choice] += SLOW * (energy - self.slow_energy[choice]);
        }
        // In double talk, chance alone often favours a wrong choice by a little.
        let cost = |choice: &usize| self.quick_energy[*choice] * [1.25, 1.0, 1.1][*choice];
        let best = (0..CHOICES).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
        let (old, new) =
            (&self.echoes[std::mem::replace(&mut self.chosen, best)], &self.echoes[best]);
        let step = 1.0 / hop.len() as f32;
        for (index, (sample, (old, new))) in hop.iter_mut().zip(old.iter().zip(new)).enumerate() {
            *sample = tame(*sample) - (old + (new - old) * step * index as i32 as f32);
        }
    }

    #[inline(always)]
    fn learn(&mut self, fft: &mut Fft, reference: &Reference) {
        if let Some(offset) = self.offset {
            for (filter, error) in self.filters.iter_mut().zip(&self.errors[1..]) {
                fft.forward([&[], error], &mut self.spectrum);
                filter.learn(fft, reference, offset, &self.spectrum);
            }
            let ([steady, nimble], energy) = (&mut self.filters, &mut self.slow_energy);
            if energy[NIMBLE] < 0.7 * energy[STEADY] && self.chosen == NIMBLE {
                steady.copy_path(nimble);
                energy[STEADY] = energy[NIMBLE];
            } else if energy[NIMBLE] > 2.0 * energy[STEADY] {
                nimble.copy_path(steady);
                energy[NIMBLE] = energy[STEADY];
            }
        }
        fft.forward([&self.heard_before, &self.errors[0]], &mut self.spectrum);
        self.heard_before.copy_from_slice(&self.errors[0]);
        let heard: f32 = self.spectrum.re.iter().map(|x| 2.0 * x * x).sum();
        let played = reference.spectrum(0, 0).map_or(0.0, |it| sum(&it.power));
        for (mean, now) in self.energies.iter_mut().zip([heard, played]) {
            *mean += SLOW * (now - *mean) + 1e-20;
        }
        let delay = self.finder.follow(fft, &self.spectrum, reference);
        self.place(delay, played > 0.0);
    }

    /// Starts, moves or stops the filters.
    fn place(&mut self, delay: Option<Delay>, is_playing: bool) {
        let [unfiltered, steady, _] = self.slow_energy;
        let helps = self.offset.is_some() && steady < 0.5 * unfiltered;
        let evidence = if steady < 0.2 * unfiltered { 4 } else { 1 };
        self.helped_for = if helps { PROVEN_AFTER.min(self.helped_for + evidence) } else { 0 };
        let covers = |delay: Delay| {
            self.offset.is_some_and(|it| (it..=it + LATEST_PEAK).contains(&delay.partitions))
        };
        // It takes less to keep an echo than to prove it, or a faint one would go in long double talk.
        let shows =
            |delay: Delay| delay.is_sure || delay.is_real || (self.is_proven && covers(delay));
        let is_seen = self.helped_for == PROVEN_AFTER || delay.is_some_and(shows);
        self.unseen_for = if is_seen { 0 } else { self.unseen_for + u32::from(is_playing) };
        let may_move = |delay: &Delay| delay.is_sure || !self.is_proven;
        if let Some(delay) = delay.filter(may_move).filter(|delay| !helps && !covers(*delay)) {
            let coupling = (self.energies[0] / self.energies[1]).clamp(1e-6, 1e3);
            self.filters.iter_mut().for_each(|filter| filter.restart(coupling));
            self.restorers.iter_mut().for_each(Emphasis::reset);
            (self.quick_energy, self.slow_energy) = ([0.0; CHOICES], [0.0; CHOICES]);
            self.offset = Some(delay.partitions.saturating_sub(PEAK));
            (self.chosen, self.unseen_for) = (0, 0);
        } else if self.unseen_for > PATIENCE {
            (self.offset, self.is_proven, self.unseen_for) = (None, false, 0);
        }
        self.is_proven |= is_seen;
    }
}
