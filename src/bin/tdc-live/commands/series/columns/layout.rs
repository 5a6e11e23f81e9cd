//! Where a table's numbers start, which columns hold them, and what those are called.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};

use super::choice::Choice;
use super::fields::{Fields, Separator, excerpt, is_missing, parse_number, thousands_mark};
use super::lines::Line;
use super::notation::Notation;
use super::separator;

/// The last lines of the sample that hold a digit stand for the data.
const BODY_LINES: usize = 200;

pub struct Layout {
    pub separator: Separator,
    /// The first line of data, as an index into the sample.
    pub first_row: usize,
    /// How many fields a line of data may have.
    pub widths: RangeInclusive<usize>,
    /// For each column, the mark that some number in it shows to part thousands.
    pub thousands: Vec<Option<char>>,
    first_line: u64,
    pub numeric: Vec<usize>,
    /// The lines above the data that could name its columns, in the file's order.
    headers: Vec<Vec<String>>,
}

impl Layout {
    pub fn of(sample: &[Line], choice: Choice) -> Result<Self> {
        let rows: Vec<&Line> = sample.iter().filter(|line| !line.is_comment).collect();
        let mut body: Vec<&Line> = rows
            .iter()
            .copied()
            .filter(|line| line.text.contains(|c: char| c.is_ascii_digit()))
            .collect();
        body.drain(..(body.len() / 2).max(body.len().saturating_sub(BODY_LINES)));
        let last = *body
            .last()
            .context("it holds no numbers; save the series as text, one value a line, or as WAV")?;
        let separator = separator::detect(&rows, &body, choice)?;

        let mut fields = Fields::new(separator);
        let cells: Vec<Vec<String>> = body.iter().map(|line| fields.owned(&line.text)).collect();
        let mut counts: Vec<usize> = cells.iter().map(Vec::len).collect();
        counts.sort_unstable();
        let width = counts[counts.len() / 2];
        let mostly_numbers = |column: &usize| {
            2 * cells.iter().filter(|row| is_number(cell(row, *column))).count() > cells.len()
        };
        let numeric: Vec<usize> = (0..width).filter(mostly_numbers).collect();
        let odd = body
            .iter()
            .zip(&cells)
            .find(|(_, row)| !row.iter().any(|cell| is_number(cell)))
            .map_or(last, |(line, _)| line);
        ensure!(
            !numeric.is_empty(),
            "no column holds plain numbers: line {} has \"{}\"; remove any units, and any mark that does not part thousands or decimals",
            odd.number,
            excerpt(&odd.text)
        );
        ensure!(
            rows.len() > 2 || numeric.len() < 4,
            "line {} holds its values in a row; put one value on each line",
            last.number
        );

        let first_row = first_row(sample, &mut fields, &numeric, width)?;
        let above = sample[..first_row].iter().map(|line| fields.owned(&line.text));
        let headers: Vec<Vec<String>> = match separator {
            // Here a name with a space in it would shift all that follow.
            Separator::Spaces => above.filter(|names| names.len() == width).collect(),
            _ => above.filter(|names| names.len() >= width).collect(),
        };
        let widest = headers.last().map_or(width, Vec::len);
        let widths = if separator == Separator::Spaces { width..=width } else { 1..=widest };
        let mut thousands = vec![None; width];
        for row in sample[first_row..].iter().filter(|line| !line.is_comment) {
            fields.split(&row.text);
            for column in &numeric {
                thousands[*column] =
                    thousands[*column].or_else(|| thousands_mark(fields.get(*column)));
            }
        }
        refuse_thousands(&body, &cells, numeric.iter().filter(|it| thousands[**it].is_none()))?;
        Ok(Self {
            separator,
            first_row,
            widths,
            first_line: sample[first_row].number,
            thousands,
            numeric,
            headers,
        })
    }

    /// The indices of the chosen columns. `all` leaves out the `clocks`.
    pub fn columns(&self, choice: Choice, clocks: &[usize]) -> Result<Vec<usize>> {
        match self.numeric[..] {
            [only] if choice.takes_only || !choice.is_given() => return Ok(vec![only]),
            _ if !choice.is_given() => bail!(
                "line {} has several columns of numbers; choose with --column: all, {}",
                self.first_line,
                self.listing()
            ),
            _ => {}
        }
        let all: Vec<usize> =
            self.numeric.iter().copied().filter(|it| !clocks.contains(it)).collect();
        choice.resolve(
            |word| self.column(word.trim()),
            if all.is_empty() { &self.numeric } else { &all },
        )
    }

    /// As the first line of names has it, since a second one is usually of units.
    pub fn name(&self, column: usize) -> Option<&str> {
        let is_naming = |names: &&Vec<String>| !names.iter().any(|name| is_number(name));
        self.headers
            .iter()
            .rev()
            .take(2)
            .rev()
            .find(is_naming)
            .map(|names| cell(names, column))
            .filter(|name| !name.is_empty())
    }

    fn column(&self, wanted: &str) -> Result<usize> {
        let width = *self.widths.end();
        if let Some(number) = wanted.parse().ok().filter(|number| (1..=width).contains(number)) {
            return Ok(number - 1);
        }
        let tests: [&dyn Fn(&str) -> bool; 2] =
            [&|name| name == wanted, &|name| name.to_lowercase() == wanted.to_lowercase()];
        for (test, names) in
            tests.iter().flat_map(|test| self.headers.iter().rev().map(move |names| (test, names)))
        {
            match (0..width).filter(|index| test(cell(names, *index))).collect::<Vec<_>>()[..] {
                [] => {}
                [only] => return Ok(only),
                _ => bail!(
                    "several columns above line {} are named \"{wanted}\"; give --column a number: {}",
                    self.first_line,
                    self.listing()
                ),
            }
        }
        bail!(
            "it has no column \"{wanted}\" at line {}; give --column one of: {}",
            self.first_line,
            self.listing()
        )
    }

    fn listing(&self) -> String {
        let entry =
            |index: &usize| match self.headers.last().map_or("", |names| cell(names, *index)) {
                "" => format!("{}", index + 1),
                name => format!("{} ({})", index + 1, excerpt(name)),
            };
        self.numeric.iter().take(30).map(entry).collect::<Vec<_>>().join(", ")
    }
}

/// A faulty first row must be reported, and not passed over as a title.
fn first_row(
    sample: &[Line],
    fields: &mut Fields,
    numeric: &[usize],
    width: usize,
) -> Result<usize> {
    let rows = || (0..sample.len()).filter(|index| !sample[*index].is_comment);
    // pandas heads unnamed columns with an empty cell and their numbers.
    let is_numbering = |row: &[String]| {
        row.len() > 1
            && cell(row, 0).is_empty()
            && row[1..].iter().zip(0..).all(|(name, n)| name.parse() == Ok(n))
    };
    let whole = rows().find(|index| {
        let row = fields.owned(&sample[*index].text);
        row.len() >= width && numeric.iter().all(|column| is_number(cell(&row, *column)))
    });
    let mut first =
        whole.context("no line has a number in every column; fill in the missing values")?;
    for index in rows().rev().filter(|index| Some(*index) < whole) {
        let row = fields.owned(&sample[index].text);
        let lead = cell(&row, numeric[0]);
        let is_value =
            |column: &usize| is_number(cell(&row, *column)) || is_missing(cell(&row, *column));
        let is_smudged = lead.contains(char::is_numeric)
            && numeric.iter().any(|column| is_number(cell(&row, *column)));
        let is_title = row.len() <= numeric[0] || (row.len() < width && !is_number(cell(&row, 0)));
        // A date and empty cells are a row whose values are missing.
        let is_dated = sample[index].text.trim_end().ends_with([',', ';'])
            && Notation::all().any(|it| it.read(cell(&row, 0)).is_some());
        if (is_title && !is_dated)
            || is_numbering(&row)
            || !(is_number(lead) || is_smudged || numeric.iter().all(is_value))
        {
            break;
        }
        first = index;
    }
    Ok(first)
}

/// `1,234` among whole numbers may be a thousand and more, or little over one.
fn refuse_thousands<'a>(
    body: &[&Line],
    cells: &[Vec<String>],
    numeric: impl Iterator<Item = &'a usize>,
) -> Result<()> {
    let could_be_grouped = |text: &str| {
        let digits = text.trim_start_matches('-');
        digits.split_once(',').is_none_or(|(head, tail)| {
            (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
        })
    };
    for column in numeric {
        let texts = || cells.iter().map(|row| cell(row, *column));
        let with_comma = texts().position(|text| text.contains(','));
        let mixed = texts().any(|text| is_number(text) && !text.contains(','));
        if let Some(at) = with_comma.filter(|_| mixed && texts().all(could_be_grouped)) {
            bail!(
                "line {} is ambiguous: the comma in \"{}\" may mark thousands or decimals; save plain numbers",
                body[at].number,
                excerpt(cell(&cells[at], *column))
            );
        }
    }
    Ok(())
}

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

fn is_number(field: &str) -> bool {
    parse_number(field).is_some()
}
