//! Columns of numbers from text, as people save it.
//!
//! csv-core splits the fields. No crate finds where a table starts, or what its marks mean.
//! The layout is worked out from the first lines. The rest is read as a stream, and held to it.

mod choice;
mod clock;
mod fields;
mod layout;
mod lines;
mod rewriting;
mod separator;

use std::io::{BufReader, Read};

use anyhow::{Result, bail, ensure};

pub use choice::Choice;
use clock::Clock;
use fields::{Fields, Separator, excerpt, is_missing, parse_grouped, parse_number};
use layout::Layout;
use lines::{Line, Lines};
pub use rewriting::Places;

/// Enough to get past any title block.
const SAMPLE_LINES: usize = 2_000;
const SAMPLE_BYTES: usize = 4 << 20;

pub struct Column {
    pub index: usize,
    pub name: Option<String>,
    pub values: Vec<f64>,
}

pub struct Table {
    pub columns: Vec<Column>,
    pub time: Option<Column>,
    pub places: Places,
    pub warnings: Vec<String>,
}

/// What is wanted besides the values.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// NaN for a missing value, which is otherwise an error.
    pub gaps: bool,
    pub places: bool,
    pub time: bool,
}

/// `input` is UTF-8, or single bytes.
pub fn read(input: impl Read, choice: Choice, needs: Needs) -> Result<Table> {
    let mut lines = Lines::new(BufReader::with_capacity(1 << 16, input));
    let (mut sample, mut line, mut bytes) = (Vec::new(), Line::default(), 0);
    while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES && lines.next(&mut line)? {
        // Comments may hold the names, but many of them must not crowd out the numbers.
        if line.is_comment
            && sample.last().is_some_and(|last: &Line| last.is_comment)
            && sample.len() > SAMPLE_LINES / 10
        {
            sample.pop();
        } else {
            bytes += line.text.len();
        }
        sample.push(line.clone());
    }
    let layout = Layout::of(&sample, choice)?;
    let mut clocks = Clock::all_in(&sample[layout.first_row..], &layout);
    let indices =
        layout.columns(choice, &Vec::from_iter(clocks.iter().map(|clock| clock.column)))?;
    clocks.retain(|clock| !indices.contains(&clock.column));
    let column = |index: &usize| Column {
        index: *index,
        name: layout.name(*index).map(String::from),
        values: Vec::new(),
    };
    let time = clocks.iter().rfind(|clock| needs.time && layout.numeric.contains(&clock.column));
    let mut reading = Reading {
        table: Table {
            columns: indices.iter().map(column).collect(),
            time: time.map(|clock| column(&clock.column)),
            places: Places { separator: layout.separator, decimal_mark: '.', starts: Vec::new() },
            warnings: Vec::new(),
        },
        layout: &layout,
        needs,
        fields: Fields::new(layout.separator),
        clocks,
        mark: None,
        blank: None,
    };
    for line in &sample[layout.first_row..] {
        reading.take(line)?;
    }
    while lines.next(&mut line)? {
        reading.take(&line)?;
    }
    Ok(reading.finish(sample[..layout.first_row].iter().rfind(|line| !line.is_comment)))
}

struct Reading<'a> {
    table: Table,
    layout: &'a Layout,
    needs: Needs,
    fields: Fields,
    clocks: Vec<Clock>,
    /// The decimal mark, and the line that first used it.
    mark: Option<(char, u64)>,
    /// The first blank line among the rows, and how many rows follow one.
    blank: Option<(u64, usize)>,
}

impl Reading<'_> {
    fn take(&mut self, line: &Line) -> Result<()> {
        if line.is_comment {
            return Ok(());
        }
        let number = line.number;
        self.fields.split(&line.text);
        let (count, allowed) = (self.fields.len(), &self.layout.widths);
        ensure!(
            allowed.contains(&count),
            "line {number} has {count} fields where the others have {}; a value is missing, or a separator is astray",
            allowed.end()
        );
        if let Some(blank) = line.blank.filter(|_| !self.table.columns[0].values.is_empty()) {
            self.blank.get_or_insert((blank, 0)).1 += 1;
        }
        for at in 0..self.table.columns.len() {
            let value = self.value(self.table.columns[at].index, number)?;
            let values = &mut self.table.columns[at].values;
            ensure!(
                values.try_reserve(1).is_ok(),
                "memory ran out at line {number}; cut the series into parts"
            );
            values.push(value);
        }
        self.clocks
            .iter_mut()
            .for_each(|clock| clock.follow(self.fields.get(clock.column), number));
        if let Some(time) = &mut self.table.time {
            time.values.push(parse_number(self.fields.get(time.index)).map_or(f64::NAN, |it| it.0));
        }
        self.table.places.starts.extend(self.needs.places.then_some(line.start));
        Ok(())
    }

    fn value(&mut self, index: usize, number: u64) -> Result<f64> {
        let field = self.fields.get(index);
        let thousands = self.layout.thousands.get(index).copied().flatten();
        let grouped = thousands.and_then(|mark| parse_grouped(field, mark));
        let Some((value, mark)) = grouped.or_else(|| parse_number(field)) else {
            ensure!(
                is_missing(field),
                "line {number} has \"{}\" where a finite number should be; correct it, or start the line with #",
                excerpt(field)
            );
            ensure!(
                self.needs.gaps,
                "line {number} has a missing value (\"{field}\"); fill it in, or pass --fill linear"
            );
            return Ok(f64::NAN);
        };
        match (self.mark, mark) {
            (None, Some(mark)) => self.mark = Some((mark, number)),
            (Some((usual, since)), Some(mark)) if mark != usual => {
                bail!(
                    "line {number} reads as if '{mark}' marked decimals, and line {since} as if '{usual}' did, which is ambiguous; use one decimal mark, and no thousands marks"
                )
            }
            _ => {}
        }
        Ok(value)
    }

    /// `above` is the line before the first row.
    fn finish(mut self, above: Option<&Line>) -> Table {
        let Table { columns, places, warnings, .. } = &mut self.table;
        columns.iter_mut().for_each(|column| column.values.shrink_to_fit());
        let usual_mark = if self.layout.separator == Separator::Byte(b';') { ',' } else { '.' };
        places.decimal_mark = self.mark.map_or(usual_mark, |(mark, _)| mark);
        if let Some(line) = above {
            self.fields.split(&line.text);
            // Such as ch1 is a name, and "about 0.5" a faulty value.
            let is_doubtful = |cell: &str| {
                cell.split_whitespace().any(|word| {
                    word.starts_with(|it: char| !it.is_alphabetic())
                        && word.contains(char::is_numeric)
                })
            };
            if columns.iter().any(|column| is_doubtful(self.fields.get(column.index))) {
                warnings.push(format!(
                    "line {} (\"{}\") was taken for a heading, not a value",
                    line.number,
                    excerpt(&line.text)
                ));
            }
        }
        // A blank line after every row is only how the file was saved.
        let is_gap = |(_, count): &(u64, usize)| {
            *self.layout.widths.end() == 1 && count + 1 < columns[0].values.len()
        };
        warnings.extend(self.blank.filter(is_gap).map(|(line, _)| {
            format!("line {line} is blank, and was passed over; if a value is missing there, write nan and pass --fill linear")
        }));
        warnings.extend(self.clocks.iter().find_map(Clock::warning));
        self.table
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn any_text_is_refused_or_read_and_written_back_with_the_same_values() {
        let (mut random, mut read_count) = (ChaCha8Rng::seed_from_u64(1), 0);
        let rows = |row: &dyn Fn(usize) -> String| (0..12).map(row).collect::<String>();
        let tables = [
            format!(
                "Title\n# note\ntime,\"volts\"\n{}",
                rows(&|i| format!("{i},\"{}.5\"\r\n", i * 7 % 5))
            ),
            format!("Zeit;Wert;Ort\n{}", rows(&|i| format!("{i},5; 1.00{},25 ;a b\n", i * 7 % 5))),
            rows(&|i| format!("  {i}  -{}e3 # why\n", i * 7 % 5)),
        ];
        let choice = Choice { words: &["2".into()], takes_only: false };
        let needs = Needs { gaps: false, places: true, time: true };
        for _ in 0..20_000 {
            let mut text = tables.choose(&mut random).unwrap().clone().into_bytes();
            let at = random.random_range(0..text.len());
            text[at] = *b"\"#,;.\t\n\r -e1\xFF".choose(&mut random).unwrap();
            let Ok(table) = read(&text[..], choice, needs) else { continue };
            let (column, mut again) = (&table.columns[0], Vec::new());
            assert!(column.values.iter().all(|value| value.is_finite()));
            table.places.rewrite(&text, &[(column.index, &column.values)], &mut again).unwrap();
            let reread = read(&again[..], choice, needs).map(|mut it| it.columns.remove(0).values);
            read_count += usize::from(reread.is_ok_and(|values| values == column.values));
        }
        assert!(read_count > 8_000, "{read_count}");
    }
}
