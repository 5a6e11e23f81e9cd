//! Reads the rows of a table that has been found, and holds each to its layout.

use anyhow::{Result, bail, ensure};
use tdc_live::series::Gap;
use tdc_media::Remark;

use super::clock::Clock;
use super::fields::{Fields, Separator, excerpt, is_missing, parse_grouped, parse_number};
use super::finding::Found;
use super::layout::Layout;
use super::lines::Line;
use super::rewriting::Places;
use super::summary;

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

pub struct Reading<'a> {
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

impl<'a> Reading<'a> {
    pub fn new(found: &'a Found, needs: Needs) -> Self {
        let (layout, clocks) = (&found.layout, found.clocks());
        let column = |index: &usize| Column {
            index: *index,
            name: layout.name(*index).map(String::from),
            values: Vec::new(),
        };
        let time =
            clocks.iter().rfind(|clock| needs.time && layout.numeric.contains(&clock.column));
        Self {
            table: Table {
                columns: found.indices.iter().map(column).collect(),
                time: time.map(|clock| column(&clock.column)),
                places: Places {
                    separator: layout.separator,
                    decimal_mark: '.',
                    starts: Vec::new(),
                },
                gaps: Vec::new(),
                remarks: Vec::new(),
            },
            layout,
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
        }
    }

    pub fn take(&mut self, line: &Line) -> Result<()> {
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
    pub fn finish(mut self, above: Option<&Line>) -> Table {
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
