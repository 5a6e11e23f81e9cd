//! Where the level of speech changes, as from one speaker to the next, found with hindsight.
//!
//! A Viterbi search parts the voiced frames into turns of one level each. A change of level has a
//! price, which is low in a pause, so a speaker's own soft and loud syllables stay in one turn.

use std::array;
use std::collections::VecDeque;

use super::agc;

/// The levels that the search tells apart: so many, this far apart, around that of the first syllable.
const LEVELS: usize = 49;
const LEVEL_STEP_DB: f32 = 2.0;
/// A turn gets at most the first of these more gain than the loudest so far, or than none if that was
/// turned down. No turn gets more than the second.
const RANGE_DB: f32 = 30.0;
const MOST_GAIN_DB: f32 = 60.0;
/// A turn of fewer frames may be a noise that passed for a voice, and gets no more gain than the one before.
const LEAST_TURN: f64 = 40.0;
/// A frame is judged by the loudest within so many frames of it, which is its syllable's peak.
const SYLLABLE_REACH: usize = 12;
/// One speaker's peaks spread by about this much.
const SPREAD_DB: f32 = 5.0;
/// The most that a frame under a level counts against it, so that a breath makes no turn of its own.
const MOST_SOFT_COST: f32 = 8.0;
/// The price of a change in a long pause, and what is added where there is none. Half of that is
/// added after a pause of so many frames.
const CHANGE_COST: f32 = 60.0;
const UNBROKEN_COST: f32 = 240.0;
const SHORT_PAUSE: f32 = 8.0;
/// The gain changes so many frames before a turn's first word, or halfway through a shorter pause.
const LEAD: usize = 25;

/// The voiced frames of one turn.
#[derive(Clone, Copy, Default)]
struct Turn {
    energy: f64,
    frames: f64,
}

/// The search at one voiced frame.
struct Step {
    frame: usize,
    /// A bit for each level whose best path starts a new turn here.
    changes: u64,
    /// The level and the turn that those paths come from.
    from: (usize, Turn),
}

/// Takes frames of 10 ms, and gives each one's gain once later ones have been seen.
pub struct Speakers {
    /// For each level, the cost of the best path that ends there, and that path's last turn.
    paths: [(f32, Turn); LEVELS],
    /// The powers of the latest frames, 0 where there is no voice. The search is at the middle one.
    recent: VecDeque<f32>,
    /// The steps at frames that have not had their gain.
    steps: VecDeque<Step>,
    added: usize,
    last_searched: usize,
    given: usize,
    /// The last voiced frame that had its gain, and that gain.
    last_voiced: Option<(usize, f32)>,
    middle_db: Option<f32>,
    least_gain_db: f32,
}

impl Speakers {
    pub fn new() -> Self {
        Self {
            paths: [Default::default(); LEVELS],
            recent: vec![0.0; 2 * SYLLABLE_REACH + 1].into(),
            steps: VecDeque::new(),
            added: 0,
            last_searched: 0,
            given: 0,
            last_voiced: None,
            middle_db: None,
            least_gain_db: MOST_GAIN_DB,
        }
    }

    /// `power` is zero for a frame with no voice.
    pub fn add(&mut self, power: f32) {
        self.recent.pop_front();
        self.recent.push_back(if power.is_finite() { power } else { 0.0 });
        self.added += 1;
        if self.recent[SYLLABLE_REACH] > 0.0 {
            self.search(self.added - 1 - SYLLABLE_REACH);
        }
    }

    /// Brings the search to the last frame.
    pub fn finish(&mut self) {
        (0..SYLLABLE_REACH).for_each(|_| self.add(0.0));
    }

    fn search(&mut self, frame: usize) {
        let peak_db = 10.0 * self.recent.iter().copied().fold(0.0, f32::max).log10();
        let lowest_db =
            *self.middle_db.get_or_insert(peak_db) - LEVEL_STEP_DB * (LEVELS / 2) as f32;
        let pause = (frame - std::mem::replace(&mut self.last_searched, frame)) as f32;
        let price = CHANGE_COST + UNBROKEN_COST / (1.0 + (pause / SHORT_PAUSE).powi(2));
        let (best, power) = (self.best(), f64::from(self.recent[SYLLABLE_REACH]));
        let (least, turn) = self.paths[best];
        let mut step = Step { frame, changes: 0, from: (best, turn) };
        self.paths = array::from_fn(|level| {
            let (cost, turn) = self.paths[level];
            let is_change = cost - least > price;
            step.changes |= u64::from(is_change) << level;
            let (cost, turn) =
                if is_change { (price, Turn::default()) } else { (cost - least, turn) };
            let off = (peak_db - lowest_db - LEVEL_STEP_DB * level as f32) / SPREAD_DB;
            let misfit = (off * off / 2.0).min(if off < 0.0 { MOST_SOFT_COST } else { f32::MAX });
            (cost + misfit, Turn { energy: turn.energy + power, frames: turn.frames + 1.0 })
        });
        self.steps.push_back(step);
    }

    fn best(&self) -> usize {
        (0..LEVELS).min_by(|a, b| self.paths[*a].0.total_cmp(&self.paths[*b].0)).unwrap_or(0)
    }

    /// The gain in dB for the oldest frame that has not had its own.
    pub fn next_gain_db(&mut self) -> f32 {
        let frame = self.given;
        self.given += 1;
        let Some(next) = self.steps.front().map(|step| step.frame) else {
            return self.last_voiced.map_or(0.0, |(_, gain_db)| gain_db);
        };
        if let Some((last, gain_db)) = self.last_voiced
            && next - frame > LEAD.min(frame - last)
        {
            return gain_db;
        }
        let best = self.best();
        let (_, turn) = self.steps.iter().skip(1).rfold((best, self.paths[best].1), |now, step| {
            if step.changes >> now.0 & 1 == 1 { step.from } else { now }
        });
        let mut gain_db = agc::TARGET_DB - 10.0 * (turn.energy / turn.frames).log10() as f32;
        gain_db = gain_db.min(MOST_GAIN_DB).min(self.least_gain_db.max(0.0) + RANGE_DB);
        if turn.frames >= LEAST_TURN {
            self.least_gain_db = self.least_gain_db.min(gain_db);
        } else if let Some((_, before_db)) = self.last_voiced {
            gain_db = gain_db.min(before_db);
        }
        if next == frame {
            self.steps.pop_front();
            self.last_voiced = Some((frame, gain_db));
        }
        gain_db
    }
}
