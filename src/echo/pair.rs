//! Two filters for one echo. The steady one is the more exact, and the nimble one follows a moved
//! laptop or a new volume.
//!
//! When the echo seems to have jumped, only the nimble one starts anew. The steady one follows if
//! that trial succeeds, so a false alarm in double talk loses nothing.

use super::fft::Fft;
use super::kalman::Kalman;
use super::reference::Reference;

/// How much of the path stays from one partition to the next, for each filter.
const STAYS: [f32; 2] = [0.9995, 0.995];
/// Where in a filter the echo's peak is put, and how far it may wander, in partitions.
const PEAK: usize = 1;
const LATEST_PEAK: usize = 5;
/// In partitions of loud reference: a trial, and how often the filters may slide later.
const TRIAL: u32 = 100;
const SLIDE_EVERY: u32 = 50;
/// The share of the path that sliding later may cut off.
const NEGLIGIBLE: f32 = 0.003;
/// In a pause of the far side's, drift is made up for after every so many partitions.
const COAST: u32 = 50;

pub struct Pair {
    pub filters: [Kalman; 2],
    trial_left: u32,
    /// Loud partitions since the steady filter began, and quiet ones since the last loud one.
    age: u32,
    quiet_for: u32,
}

impl Pair {
    pub fn new(fft: &Fft, sides: usize) -> Self {
        let filters = STAYS.map(|stays| Kalman::new(fft, sides, stays));
        Self { filters, trial_left: 0, age: 0, quiet_for: 0 }
    }

    /// Starts both filters for an echo so many partitions late.
    pub fn start(&mut self, delay: usize, coupling: f32) {
        self.filters.iter_mut().for_each(|it| it.restart(delay.saturating_sub(PEAK), coupling));
        (self.trial_left, self.age, self.quiet_for) = (0, 0, 0);
    }

    pub fn start_trial(&mut self, delay: usize, coupling: f32) {
        self.filters[1].restart(delay.saturating_sub(PEAK), coupling);
        self.trial_left = TRIAL;
    }

    pub fn is_on_trial(&self) -> bool {
        self.trial_left > 0
    }

    /// Whether the steady filter has had the time to learn, and no trial is under way.
    pub fn is_settled(&self) -> bool {
        self.age > 40 && !self.is_on_trial()
    }

    pub fn covers(&self, delay: usize) -> bool {
        delay.checked_sub(self.filters[0].offset()).is_some_and(|it| it <= LATEST_PEAK)
    }

    /// Whether the echo that is due now is of more than a pause's noise.
    pub fn is_loud(&self, reference: &Reference) -> bool {
        reference.was_loud(self.filters[0].offset() + PEAK)
    }

    /// Lets one partition pass, and moves the paths by the clocks' drift.
    #[inline(always)]
    pub fn advance(&mut self, fft: &mut Fft, is_loud: bool) {
        self.age = self.age.saturating_add(u32::from(is_loud));
        self.trial_left = self.trial_left.saturating_sub(u32::from(is_loud));
        self.quiet_for = if is_loud { 0 } else { self.quiet_for + 1 };
        if self.quiet_for <= COAST {
            self.filters.iter_mut().for_each(|filter| filter.drift_once(fft));
        } else if self.quiet_for == 2 * COAST {
            self.filters.iter_mut().for_each(|filter| filter.drift_for(fft, COAST));
            self.quiet_for = COAST;
        }
    }

    /// Has the worse filter take the path of the better, by the `energy` that no filter, the steady
    /// and the nimble one leave. Returns whether a trial has succeeded.
    #[inline(always)]
    pub fn compare(&mut self, energy: &mut [f32; 3], is_nimble_chosen: bool) -> bool {
        let ([steady, nimble], [unfiltered, by_steady, by_nimble]) = (&mut self.filters, energy);
        let is_apart = self.trial_left > 0 || steady.offset() != nimble.offset();
        if is_apart && *by_nimble < 0.5 * by_steady.min(*unfiltered) {
            steady.copy_all(nimble);
            (*by_steady, self.trial_left, self.age) = (*by_nimble, 0, 0);
            return true;
        }
        if !is_apart && *by_nimble < 0.7 * *by_steady && is_nimble_chosen {
            steady.copy_path(nimble);
            *by_steady = *by_nimble;
        } else if self.trial_left == 0 && *by_nimble > 2.0 * *by_steady {
            if is_apart {
                nimble.copy_all(steady);
            } else {
                nimble.copy_path(steady);
            }
            *by_nimble = *by_steady;
        }
        false
    }

    /// Slides the filters along with an echo that drifts, so that it never leaves them.
    pub fn keep_around(&mut self, delay: usize) {
        let offset = self.filters[0].offset();
        let may_slide = self.quiet_for == 0 && self.age.is_multiple_of(SLIDE_EVERY);
        if delay == offset && offset > 0 {
            self.filters.iter_mut().for_each(Kalman::slide_earlier);
        } else if delay > offset + PEAK + 1
            && may_slide
            && self.filters[0].early_share() < NEGLIGIBLE
        {
            self.filters.iter_mut().for_each(Kalman::slide_later);
        }
    }
}
