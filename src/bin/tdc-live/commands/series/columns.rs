//! Columns of numbers from text, as people save it.
//!
//! csv-core splits the fields. No crate finds where a table starts, or what its marks mean.
//! The layout is worked out from the first lines. The rest is read as a stream, and held to it.

mod choice;
mod clock;
mod fields;
mod layout;
mod lines;
mod notation;
mod rewriting;
mod separator;
mod summary;

use std::io::{BufReader, Read};

use anyhow::{Result, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use tdc_live::series::Gap;
use tdc_media::Remark;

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
    pub gaps: Vec<Gap>,
    pub remarks: Vec<Remark>,
}

/// What is wanted besides the values.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// NaN for a missing value, which is otherwise an error.
    pub missing: bool,
    pub places: bool,
    pub time: bool,
}

/// `input` is UTF-8, or UTF-16 with a byte-order mark.
pub fn read(input: impl Read, choice: Choice, needs: Needs) -> Result<Table> {
    let input = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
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
            gaps: Vec::new(),
            remarks: Vec::new(),
        },
        layout: &layout,
        needs,
        fields: Fields::new(layout.separator),
        clocks,
        mark: None,
        blank: None,
        footer: Vec::new(),
        may_end: false,
        trusts_labels: true,
        last_line: 0,
        left_out: None,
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
    /// Rows with no time, or with a summary's label. They are no samples if the table ends with them.
    footer: Vec<Line>,
    /// Whether the last sample was an ordinary row, after which a footer may start.
    may_end: bool,
    /// False once a sample has had a summary's label.
    trusts_labels: bool,
    last_line: u64,
    /// The first line that was left out as a summary, and how many were.
    left_out: Option<(u64, usize)>,
}

impl Reading<'_> {
    fn take(&mut self, line: &Line) -> Result<()> {
        if line.is_comment {
            return Ok(());
        }
        self.fields.split(&line.text);
        let is_odd = match self.clocks.first() {
            Some(clock) => clock.time(&self.fields).is_none(),
            None => self.trusts_labels && summary::has_label(&self.fields),
        };
        if is_odd && !self.clocks.is_empty() && summary::has_label(&self.fields) {
            self.leave_out(line.number);
        } else if is_odd && self.may_end && self.footer.len() < summary::MOST_FOOTER_ROWS {
            self.footer.push(line.clone());
        } else {
            for held in std::mem::take(&mut self.footer) {
                self.fields.split(&held.text);
                self.add(&held)?;
                self.fields.split(&line.text);
                self.trusts_labels = false;
            }
            self.add(line)?;
            self.may_end = !is_odd;
        }
        Ok(())
    }

    fn leave_out(&mut self, number: u64) {
        let (first, count) = self.left_out.get_or_insert((number, 0));
        (*first, *count) = (number.min(*first), *count + 1);
    }

    /// Takes the fields, which are those of `line`, for a sample.
    fn add(&mut self, line: &Line) -> Result<()> {
        let (number, row) = (line.number, self.table.columns[0].values.len());
        self.last_line = number;
        let (count, allowed) = (self.fields.len(), &self.layout.widths);
        ensure!(
            allowed.contains(&count),
            "line {number} has {count} fields where the others have {}; a value is missing, or a separator is astray",
            allowed.end()
        );
        if let Some(blank) = line.blank.filter(|_| row > 0) {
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
        self.clocks.iter_mut().for_each(|clock| clock.follow(&self.fields, row, number));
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
                self.needs.missing,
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
        self.drop_footer();
        let (Table { columns, places, gaps, remarks, .. }, mut warnings) =
            (&mut self.table, Vec::new());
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
        let clock = self.clocks.iter().find(|clock| !clock.gaps.is_empty());
        gaps.extend(clock.iter().flat_map(|clock| &clock.gaps).map(|(gap, _)| *gap));
        let left_out = self.left_out.map(|(line, count)| match count {
            1 => format!("line {line} is a total or a footer, and was not taken for a sample"),
            _ => format!(
                "line {line} and {} more are totals or footers, and were not taken for samples",
                count - 1
            ),
        });
        remarks.extend(warnings.into_iter().map(Remark::Warning));
        remarks.extend(clock.and_then(Clock::note).into_iter().chain(left_out).map(Remark::Note));
        self.table
    }

    fn drop_footer(&mut self) {
        std::mem::take(&mut self.footer).iter().for_each(|line| self.leave_out(line.number));
        let Table { columns, time, places, .. } = &mut self.table;
        if self.clocks.is_empty() && columns.iter().all(|it| summary::ends_in_sum(&it.values)) {
            columns.iter_mut().chain(time).for_each(|column| _ = column.values.pop());
            places.starts.pop();
            self.leave_out(self.last_line);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// A table, the values of its second column, and the table with 0.5, 1.5 and so on in their place.
    const TABLES: [(&str, [f64; 4], &str); 4] = [
        (
            "Title\n# note\ntime,\"volts\"\n0,\"3.25\"\r\n1,\"-1\"\r\n2,\"4e1\"\r\n3,\"0.125\"\r\n",
            [3.25, -1.0, 40.0, 0.125],
            "Title\n# note\ntime,\"volts\"\n0,\"0.5\"\r\n1,\"1.5\"\r\n2,\"2.5\"\r\n3,\"3.5\"\r\n",
        ),
        (
            "Zeit;Wert;Ort\n0,5; 1.002,25 ;a b\n1,5; 998,5 ;\"c;\nd\"\n2,5;1.000;é\n3,5; -7,75 ;\nSumme;2.993,0;\n",
            [1_002.25, 998.5, 1_000.0, -7.75],
            "Zeit;Wert;Ort\n0,5; 0,5 ;a b\n1,5; 1,5 ;\"c;\nd\"\n2,5;2,5;é\n3,5; 3,5 ;\nSumme;2.993,0;\n",
        ),
        (
            "  0  -2e3 # why\n  1  7.5\n\n  2\t1D2 # not\n  3  −4",
            [-2_000.0, 7.5, 100.0, -4.0],
            "  0  0.5 # why\n  1  1.5\n\n  2\t2.5 # not\n  3  3.5",
        ),
        (
            "t,v\r0,\"1,25\"\r1,3\r2,\"0,75\"\r3,\"2,5\"\r",
            [1.25, 3.0, 0.75, 2.5],
            "t,v\r0,\"0,5\"\r1,\"1,5\"\r2,\"2,5\"\r3,\"3,5\"\r",
        ),
    ];

    fn second_column(text: &[u8]) -> Result<Table> {
        let needs = Needs { missing: false, places: true, time: true };
        read(text, Choice { words: &["2".into()], takes_only: false }, needs)
    }

    #[test]
    fn a_table_gives_the_values_that_it_shows() {
        for (text, values, _) in TABLES {
            assert_eq!(second_column(text.as_bytes()).unwrap().columns[0].values, values, "{text}");
        }
    }

    #[test]
    fn writing_back_changes_those_cells_and_no_other_byte() {
        for (text, _, expected) in TABLES {
            let (places, mut written) =
                (second_column(text.as_bytes()).unwrap().places, Vec::new());
            places.rewrite(text.as_bytes(), &[(1, &[0.5, 1.5, 2.5, 3.5])], &mut written).unwrap();
            assert_eq!(String::from_utf8(written).unwrap(), expected);
        }
    }

    #[test]
    fn a_mistyped_table_is_refused_or_read_and_written_without_a_panic() {
        let (mut random, mut read_count) = (ChaCha8Rng::seed_from_u64(1), 0);
        for _ in 0..4_000 {
            let mut text = TABLES.choose(&mut random).unwrap().0.as_bytes().to_vec();
            let at = random.random_range(0..text.len());
            text[at] = *b"\"#,;.\t\n\r -e1\xFF".choose(&mut random).unwrap();
            let Ok(table) = second_column(&text) else { continue };
            let Column { index, values, .. } = &table.columns[0];
            assert!(values.iter().all(|value| value.is_finite()));
            assert!(table.gaps.iter().all(|gap| (1..values.len()).contains(&gap.next)));
            table.places.rewrite(&text, &[(*index, values)], &mut Vec::new()).unwrap();
            read_count += 1;
        }
        assert!(read_count > 1_000, "{read_count}");
    }
}
