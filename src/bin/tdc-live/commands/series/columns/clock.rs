//! A table's time or index column, and jumps in it. The projector takes its samples as evenly spaced.

use super::fields::{Fields, parse_number};
use super::layout::Layout;
use super::lines::Line;

const NAMES: &str =
    "t time times timestamp date datetime seconds sec s ms index idx sample zeit temps tiempo";
/// A step may be out by this share, as when times are rounded, and this share of them by more.
const SLACK: f64 = 0.5;
const UNEVEN_SHARE: f64 = 0.1;

pub struct Clock {
    pub column: usize,
    step: f64,
    last: Option<f64>,
    /// The line and the step of the first jump, and how many there are.
    jumps: Option<(u64, f64, u64)>,
}

impl Clock {
    /// The columns that are named as a time and rise, and those at the left that rise evenly.
    pub fn all_in(rows: &[Line], layout: &Layout) -> Vec<Self> {
        let mut fields = Fields::new(layout.separator);
        let rows: Vec<_> = rows
            .iter()
            .filter(|line| !line.is_comment)
            .map(|line| fields.owned(&line.text))
            .collect();
        let mut clocks: Vec<Self> = Vec::new();
        for column in (0..*layout.widths.end()).filter(|_| *layout.widths.end() > 1) {
            let times: Vec<f64> = rows.iter().filter_map(|row| time(row.get(column)?)).collect();
            let mut steps: Vec<f64> = times.array_windows().map(|[a, b]| b - a).collect();
            steps.sort_by(f64::total_cmp);
            let Some(step) = steps.get(steps.len() / 2).copied() else { continue };
            let share = |is_odd: &dyn Fn(f64) -> bool| {
                steps.iter().filter(|it| is_odd(**it)).count() as f64 / steps.len() as f64
            };
            let name = layout.name(column).unwrap_or_default().to_lowercase();
            let is_named = name
                .split(|it: char| !it.is_alphabetic())
                .next()
                .is_some_and(|word| NAMES.split(' ').any(|it| it == word));
            let is_even =
                step > 0.0 && share(&|it| (it - step).abs() > step * SLACK / 2.0) < UNEVEN_SHARE;
            let is_at_left = (0..column).all(|left| {
                !layout.numeric.contains(&left) || clocks.iter().any(|it| it.column == left)
            });
            let rises = share(&|it| it < 0.0) < UNEVEN_SHARE / 10.0 && steps[steps.len() - 1] > 0.0;
            if (is_even && (is_named || is_at_left)) || (is_named && rises) {
                clocks.push(Self { column, step, last: None, jumps: None });
            }
        }
        clocks
    }

    pub fn follow(&mut self, field: &str, line: u64) {
        let Some(now) = time(field) else { return };
        let step = self.last.replace(now).map_or(self.step, |last| now - last);
        if self.step > 0.0 && (step - self.step).abs() > SLACK * self.step {
            self.jumps.get_or_insert((line, step, 0)).2 += 1;
        }
    }

    pub fn warning(&self) -> Option<String> {
        let (line, step, count) = self.jumps?;
        let others =
            if count > 1 { format!(", and at {} more lines", count - 1) } else { String::new() };
        let [step, usual] =
            [step, self.step].map(|it| format!("{it:.5e}").parse::<f64>().unwrap_or(it));
        Some(format!(
            "the time jumps by {step} at line {line}, where its usual step is {usual}{others}; the values were cleaned as if evenly spaced"
        ))
    }
}

/// A number, or the seconds of 12:30:05, 2026-01-31 or 2026-01-31T12:30:05.25.
fn time(field: &str) -> Option<f64> {
    if let Some((value, _)) = parse_number(field) {
        return Some(value);
    }
    let mut seconds = 0.0;
    for part in field.trim_end_matches('Z').split([' ', 'T']) {
        let numbers = |mark| {
            part.split('+')
                .next()?
                .split(mark)
                .map(|it| Some(parse_number(it)?.0))
                .collect::<Option<Vec<f64>>>()
        };
        seconds += match (numbers(':').as_deref(), numbers('-').as_deref()) {
            (Some([hours, minutes, rest @ ..]), _) => {
                3_600.0 * hours + 60.0 * minutes + rest.first().unwrap_or(&0.0)
            }
            (_, Some([year, month, day])) => {
                // Years are counted from March, so that a leap day comes last.
                let (year, month) =
                    if *month < 3.0 { (year - 1.0, month + 9.0) } else { (*year, month - 3.0) };
                let leap_days =
                    (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
                86_400.0 * (365.0 * year + leap_days + ((153.0 * month + 2.0) / 5.0).floor() + day)
            }
            _ => return None,
        };
    }
    Some(seconds)
}
