//! A table's time or index column, and the gaps in it. The projector takes its samples as evenly spaced.

use tdc_live::series::Gap;

use super::fields::Fields;
use super::layout::Layout;
use super::lines::Line;
use super::notation::Notation;

const NAMES: &str = "t time times timestamp date datetime seconds sec s ms index idx sample zeit datum temps tiempo fecha";
/// A step may be out by this share, as when times are rounded, and this share of them by more.
const SLACK: f64 = 0.5;
const UNEVEN_SHARE: f64 = 0.1;
/// A notation is tried on a column if it fits one of its first so many rows.
const TRIAL_ROWS: usize = 5;

pub struct Clock {
    pub column: usize,
    notation: Notation,
    /// The usual one. It is negative where the newest row comes first.
    step: f64,
    /// It starts again and again, as a column of hours does, so a step back is no gap.
    is_cyclic: bool,
    /// The last time, and its row.
    last: Option<(f64, usize)>,
    /// Each with its line.
    pub gaps: Vec<(Gap, u64)>,
    /// The first line that comes too soon after the one before, and how many do.
    early: Option<(u64, u64)>,
}

/// The steps of a column's times, in one notation.
struct Steps {
    notation: Notation,
    all: Vec<f64>,
    usual: f64,
}

impl Steps {
    fn of(cells: &[&str], notation: Notation) -> Option<Self> {
        cells.iter().take(TRIAL_ROWS).find_map(|cell| notation.read(cell))?;
        let times: Vec<f64> = cells.iter().filter_map(|cell| notation.read(cell)).collect();
        let mut all: Vec<f64> = times.array_windows().map(|[a, b]| notation.step(*a, *b)).collect();
        all.sort_by(f64::total_cmp);
        let usual = *all.get(all.len() / 2).filter(|_| 2 * times.len() > cells.len())?;
        Some(Self { notation, all, usual })
    }

    fn share(&self, test: impl Fn(f64) -> bool) -> f64 {
        self.all.iter().filter(|step| test(**step)).count() as f64 / self.all.len() as f64
    }

    fn is_even(&self, step: f64) -> bool {
        (step - self.usual).abs() <= self.usual.abs() * SLACK / 2.0
    }
}

impl Clock {
    /// The columns that hold dates or are named as a time and run one way, and those at the left that rise evenly.
    pub fn all_in(rows: &[Line], layout: &Layout) -> Vec<Self> {
        let mut fields = Fields::new(layout.separator);
        let rows: Vec<_> = rows
            .iter()
            .filter(|line| !line.is_comment)
            .map(|line| fields.owned(&line.text))
            .collect();
        let mut clocks: Vec<Self> = Vec::new();
        for column in (0..*layout.widths.end()).filter(|_| *layout.widths.end() > 1) {
            let name = layout.name(column).unwrap_or_default().to_lowercase();
            let is_named = name
                .split(|it: char| !it.is_alphabetic())
                .next()
                .is_some_and(|word| NAMES.split(' ').any(|it| it == word));
            let is_time = is_named || layout.numeric.binary_search(&column).is_err();
            let mut left = layout.numeric.iter().take_while(|it| **it < column);
            if !is_time && !left.all(|left| clocks.iter().any(|it| it.column == *left)) {
                continue;
            }
            let cells: Vec<&str> =
                rows.iter().map(|row| row.get(column).map_or("", String::as_str)).collect();
            // Whether 01/02 is in January or February shows in which gives the more even steps.
            let even_count = |it: &Steps| it.all.iter().filter(|step| it.is_even(**step)).count();
            let readings = Notation::all().filter_map(|notation| Steps::of(&cells, notation));
            let Some(steps) = readings.min_by_key(|it| cells.len() - even_count(it)) else {
                continue;
            };
            let Steps { notation, usual, .. } = steps;
            let way = if is_time && usual < 0.0 { -1.0 } else { 1.0 };
            let is_even = way * usual > 0.0 && steps.share(|it| !steps.is_even(it)) < UNEVEN_SHARE;
            let back = steps.share(|it| way * it < 0.0);
            // One step back is a clock that was set or restarted.
            let is_cyclic = back > (UNEVEN_SHARE / 10.0).max(1.5 / steps.all.len() as f64);
            if is_even || (is_time && !is_cyclic && steps.share(|it| way * it > 0.0) > 0.0) {
                let (last, gaps, early) = (None, Vec::new(), None);
                clocks.push(Self { column, notation, step: usual, is_cyclic, last, gaps, early });
            }
        }
        clocks
    }

    pub fn time(&self, fields: &Fields) -> Option<f64> {
        self.notation.read(fields.get(self.column))
    }

    /// Takes the sample with index `row`.
    pub fn follow(&mut self, fields: &Fields, row: usize, line: u64) {
        let Some(now) = self.time(fields).filter(|_| self.step != 0.0) else { return };
        let Some((then, earlier)) = self.last.replace((now, row)) else { return };
        let steps = self.notation.step(then, now) / self.step;
        let excess = steps - (row - earlier) as f64;
        if excess > SLACK || (steps < 0.0 && !self.is_cyclic) {
            let missing = if steps < 0.0 { usize::MAX } else { excess.round() as usize };
            self.gaps.push((Gap { next: row, missing }, line));
        } else if excess < -SLACK {
            // A row that was stamped late looks like a gap, until the next one comes on time.
            let was_late = self.gaps.pop_if(|(gap, _)| (gap.next, gap.missing) == (earlier, 1));
            if was_late.is_none() {
                self.early.get_or_insert((line, 0)).1 += 1;
            }
        }
    }

    pub fn note(&self) -> Option<String> {
        let ((_, line), others) = (self.gaps.first()?, at_more_lines(self.gaps.len() as u64));
        Some(format!(
            "the time has a gap at line {line}{others}; the rows on its two sides were not taken for neighbours"
        ))
    }

    pub fn warning(&self) -> Option<String> {
        let (line, count) = self.early?;
        Some(format!(
            "the time moves on by less than its usual step at line {line}{}; those rows were cleaned as if a whole step apart",
            at_more_lines(count)
        ))
    }
}

fn at_more_lines(count: u64) -> String {
    match count {
        ..2 => String::new(),
        2 => ", and at 1 more line".into(),
        _ => format!(", and at {} more lines", count - 1),
    }
}
