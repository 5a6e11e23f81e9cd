//! A series with gaps in time, laid out so that only true neighbours share a window.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::{Error, within};

/// A gap is bridged if the window is this many times as long. A longer one would be guesswork.
const WINDOWS_PER_BRIDGE: usize = 6;
/// A weekend in daily data is bridged at any window.
const ALWAYS_BRIDGED: usize = 2;

/// A place in a series where values were not recorded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// The index of the first value after it.
    pub next: usize,
    /// How many values are missing, or `usize::MAX` if that is unknown.
    pub missing: usize,
}

/// The series with room made for the values of its short gaps, and cut at its long ones.
pub(super) struct Grid {
    /// Where the values that were not recorded lie.
    pub holes: Vec<Range<usize>>,
    pub stretches: Vec<Range<usize>>,
}

impl Grid {
    pub fn new(len: usize, gaps: &[Gap], window: usize) -> Result<Self, Error> {
        let longest_bridge = (window / WINDOWS_PER_BRIDGE).max(ALWAYS_BRIDGED);
        let (mut holes, mut stretches) = (Vec::new(), Vec::new());
        let (mut last, mut added, mut start) = (0, 0, 0);
        for gap in gaps {
            last = within("the index after a gap", gap.next, last + 1..=len - 1)?;
            let at = gap.next + added;
            if gap.missing <= longest_bridge {
                holes.push(at..at + gap.missing);
                added += gap.missing;
            } else {
                stretches.push(std::mem::replace(&mut start, at)..at);
            }
        }
        stretches.push(start..len + added);
        Ok(Self { holes, stretches })
    }

    /// `values` on the grid. `fill` is given a hole's two neighbours, and the share of the way between.
    pub fn spread<'a>(
        &self,
        values: Cow<'a, [f64]>,
        fill: impl Fn(f64, f64, f64) -> f64,
    ) -> Cow<'a, [f64]> {
        if self.holes.is_empty() {
            return values;
        }
        let (mut spread, mut taken) = (Vec::new(), 0);
        for hole in &self.holes {
            let next = taken + hole.start - spread.len();
            spread.extend(&values[std::mem::replace(&mut taken, next)..next]);
            let shares = (1..=hole.len()).map(|step| step as f64 / (hole.len() + 1) as f64);
            spread.extend(shares.map(|share| fill(values[next - 1], values[next], share)));
        }
        spread.extend(&values[taken..]);
        spread.into()
    }

    /// Takes the holes out again.
    pub fn gather(&self, mut values: Vec<f64>) -> Vec<f64> {
        let (mut holes, mut indices) = (self.holes.iter().cloned().flatten().peekable(), 0..);
        values.retain(|_| {
            let index = indices.next();
            holes.next_if(|hole| Some(*hole) == index).is_none()
        });
        values
    }

    /// How many recorded values lie in stretches that no window fits.
    pub fn outside_windows(&self, window: usize) -> usize {
        let recorded = |stretch: &Range<usize>| {
            let [first, end] = [stretch.start, stretch.end]
                .map(|at| self.holes.partition_point(|hole| hole.start < at));
            stretch.len() - self.holes[first..end].iter().map(Range::len).sum::<usize>()
        };
        self.stretches.iter().filter(|stretch| stretch.len() < window).map(recorded).sum()
    }
}
