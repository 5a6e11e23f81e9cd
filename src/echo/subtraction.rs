//! One microphone's linear echo, subtracted by whichever of two filters does better, or by neither.

use super::delay::{Delay, DelayFinder};
use super::fft::Fft;
use super::kalman::Kalman;
use super::pair::Pair;
use super::presence::Presence;
use super::reference::{Emphasis, Reference};
use crate::denoiser::tame;
use crate::denoiser::transform::Bins;

/// The choices: no filter, the steady one and the nimble one.
const CHOICES: usize = 3;
const STEADY: usize = 1;
const NIMBLE: usize = 2;
/// The weight of a hop in the energies that choose for the output, and in those that judge the filters.
const QUICK: f32 = 0.2;
const SLOW: f32 = 0.025;
/// A filter that leaves more than this share may have missed the echo, or be in double talk.
const DOUBTFUL: f32 = 0.1;
/// A pause in which the microphone has less than this share of the error was cut by a noise gate.
const GATED: f32 = 0.3;

pub struct Subtraction {
    finder: DelayFinder,
    pair: Pair,
    presence: Presence,
    /// How many partitions late the echo is, while the filters run.
    delay: Option<usize>,
    emphasis: Emphasis,
    /// Undoes it for each filter's echo.
    restorers: [Emphasis; 2],
    /// What each choice leaves of this partition, emphasised, and the echo that it finds in this hop.
    errors: [Vec<f32>; CHOICES],
    echoes: [Vec<f32>; CHOICES],
    /// The first two of the errors, in the partition before.
    before: [Vec<f32>; 2],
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
            pair: Pair::new(fft, reference.sides()),
            presence: Presence::default(),
            delay: None,
            emphasis: reference.emphasis,
            restorers: [reference.emphasis; 2],
            errors: std::array::from_fn(|_| vec![0.0; fft.len]),
            echoes: std::array::from_fn(|_| vec![0.0; fft.len / 2]),
            before: std::array::from_fn(|_| vec![0.0; fft.len]),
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
        self.before.iter_mut().for_each(|errors| errors.fill(0.0));
        self.pair.filters.iter_mut().for_each(Kalman::forget_drift);
        (self.delay, self.presence, self.energies) = (None, Presence::default(), [0.0; 2]);
    }

    pub fn expect(&mut self, partitions: usize) {
        self.finder.expect(partitions);
    }

    /// In partitions, if there is an echo.
    pub fn delay(&self) -> Option<usize> {
        self.delay.filter(|_| self.presence.is_proven)
    }

    /// Whether the echo seems to have jumped, and has not been learned again.
    pub fn is_lost(&self) -> bool {
        self.presence.is_lost()
    }

    pub fn removed_db(&self) -> f32 {
        (10.0 * (self.slow_energy[0] / self.slow_energy[self.chosen]).log10()).max(0.0)
    }

    /// The last hop's echo, as the better filter has it.
    pub fn echo(&self) -> &[f32] {
        &self.echoes[self.chosen.max(STEADY)]
    }

    /// The power that the filter expects to miss in each bin, and the emphasis on it.
    pub fn uncertainty(&self) -> (&[f32], Emphasis) {
        let index = usize::from(self.is_lost() && self.pair.is_on_trial());
        (&self.pair.filters[index].missed, self.emphasis)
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
        let was_running = self.delay.is_some();
        if reference.is_idle() {
            if was_running && half == 1 {
                self.pair.advance(fft, false);
            }
            return false;
        }
        if was_running {
            let [heard, errors @ ..] = &mut self.errors;
            for (index, (filter, errors)) in self.pair.filters.iter_mut().zip(errors).enumerate() {
                let echo = &filter.predict(fft, reference)[start..][..hop.len()];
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
        was_running && self.presence.is_proven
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
        let is_loud = self.pair.is_loud(reference);
        if self.delay.is_some() {
            self.adapt(fft, reference, is_loud);
        }
        fft.forward([&self.before[0], &self.errors[0]], &mut self.spectrum);
        let heard: f32 = self.spectrum.re.iter().map(|x| 2.0 * x * x).sum();
        let played = reference.main_spectrum(0).map_or(0.0, |it| it.energy);
        for (mean, now) in self.energies.iter_mut().zip([heard, played]) {
            *mean += SLOW * (now - *mean) + 1e-20;
        }
        let delay = self.finder.follow(fft, &self.spectrum, reference);
        let is_missed = if self.delay.is_some() && self.pair.is_settled() && self.left() > DOUBTFUL
        {
            fft.forward([&self.before[STEADY], &self.errors[STEADY]], &mut self.spectrum);
            self.finder.is_still_in(&self.spectrum)
        } else {
            self.finder.forget_what_was_left();
            false
        };
        self.before.iter_mut().zip(&self.errors).for_each(|(slot, now)| slot.copy_from_slice(now));

        let covers = self.delay.and(delay).is_some_and(|it| self.pair.covers(it.partitions));
        let left = self.left();
        if let Some(delay) = delay {
            self.place(delay, covers, is_missed);
        }
        if !self.presence.follow(delay, covers, left, is_loud) {
            self.delay = None;
        }
    }

    #[inline(always)]
    fn adapt(&mut self, fft: &mut Fft, reference: &Reference, is_loud: bool) {
        let add = |[heard, left, echo]: [f32; 3], (x, y): (&f32, &f32)| {
            [heard + x * x, left + y * y, echo + (x - y) * (x - y)]
        };
        let energies = self.errors[0].iter().zip(&self.errors[STEADY]).fold([0.0; 3], add);
        if is_loud && self.presence.weigh(energies, self.pair.is_settled()) {
            self.finder.search_anew();
        }
        // Another denoiser's silent pauses would teach the filters that there is no echo.
        let is_gated = !is_loud && energies[0] < GATED * energies[1];
        for (filter, error) in self.pair.filters.iter_mut().zip(&self.errors[1..]) {
            fft.forward([&[], error], &mut self.spectrum);
            filter.learn(fft, reference, &self.spectrum, is_gated);
        }
        self.pair.advance(fft, is_loud);
        if self.pair.compare(&mut self.slow_energy, self.chosen == NIMBLE) {
            self.presence.refresh();
        }
    }

    /// The share of the microphone that the steady filter has lately left.
    fn left(&self) -> f32 {
        let [unfiltered, steady, _] = self.slow_energy;
        if self.delay.is_some() && unfiltered > 0.0 { steady / unfiltered } else { 1.0 }
    }

    /// Starts or moves the filters.
    fn place(&mut self, delay: Delay, covers: bool, is_missed: bool) {
        let Delay { partitions, is_sure, is_real, .. } = delay;
        let coupling = (self.energies[0] / self.energies[1]).clamp(1e-6, 1e3);
        if covers {
            self.delay = Some(partitions);
        }
        if !self.presence.is_proven {
            if !covers && self.left() >= 0.5 {
                self.pair.start(partitions, coupling);
                self.presence.refresh();
                self.restorers.iter_mut().for_each(Emphasis::reset);
                (self.quick_energy, self.slow_energy) = ([0.0; CHOICES], [0.0; CHOICES]);
                (self.delay, self.chosen) = (Some(partitions), 0);
            }
        } else if !self.pair.is_on_trial() && (is_sure || (is_real && self.is_lost())) {
            if self.is_lost() || is_missed || !covers {
                self.pair.start_trial(partitions, coupling);
                self.presence.prolong_loss();
                self.slow_energy[NIMBLE] = self.slow_energy[STEADY];
            } else {
                self.pair.keep_around(partitions);
            }
        }
    }
}
