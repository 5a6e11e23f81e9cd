//! One column of numbers from text, as people save it.
//!
//! csv-core splits the fields. No crate finds where a table starts, or what its marks mean.
//! The layout is worked out from the first lines. The rest is read as a stream, and held to it.

mod choice;
mod fields;
mod layout;
mod lines;
mod separator;

use std::io::{BufReader, Read};

use anyhow::{Result, bail, ensure};

pub use choice::Choice;
use fields::{Fields, excerpt, is_missing, parse_grouped, parse_number};
use layout::Layout;
use lines::{Line, Lines};

/// Enough to get past any title block.
const SAMPLE_LINES: usize = 2_000;
const SAMPLE_BYTES: usize = 4 << 20;

/// The values, and a warning if a line that could be a faulty value was taken for a heading.
pub fn read(input: impl Read, choice: Choice) -> Result<(Vec<f64>, Option<String>)> {
    let mut lines = Lines::new(BufReader::with_capacity(1 << 16, crate::commands::text::decoded(input)?));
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
    let mut column = Column {
        index: layout.column(choice)?,
        fields: Fields::new(layout.separator),
        layout: &layout,
        mark: None,
        values: Vec::new(),
    };
    for line in &sample[layout.first_row..] {
        column.take(line)?;
    }
    while lines.next(&mut line)? {
        column.take(&line)?;
    }
    column.values.shrink_to_fit();
    let above = sample[..layout.first_row].iter().rfind(|line| !line.is_comment);
    let doubtful = above.filter(|line| {
        column
            .fields
            .owned(&line.text)
            .get(column.index)
            .is_some_and(|cell| cell.contains(char::is_numeric))
    });
    let warning = doubtful.map(|line| {
        format!(
            "line {} (\"{}\") was taken for a heading, not a value",
            line.number,
            excerpt(&line.text)
        )
    });
    Ok((column.values, warning))
}

struct Column<'a> {
    layout: &'a Layout,
    index: usize,
    fields: Fields,
    /// The decimal mark, and the line that first used it.
    mark: Option<(char, u64)>,
    values: Vec<f64>,
}

impl Column<'_> {
    fn take(&mut self, line: &Line) -> Result<()> {
        if line.is_comment {
            return Ok(());
        }
        let number = line.number;
        self.fields.split(&line.text);
        let (count, allowed) = (self.fields.len(), &self.layout.widths);
        let field = self.fields.get(self.index);
        ensure!(
            allowed.contains(&count),
            "line {number} has {count} fields where the others have {}; a value is missing, or a separator is astray",
            allowed.end()
        );
        let thousands = self.layout.thousands.get(self.index).copied().flatten();
        let grouped = thousands.and_then(|mark| parse_grouped(field, mark));
        let Some((value, mark)) = grouped.or_else(|| parse_number(field)) else {
            ensure!(
                !is_missing(field),
                "line {number} has a missing value (\"{field}\"); fill it in, or cut the series there"
            );
            bail!(
                "line {number} has \"{}\" where a finite number should be; correct it, or start the line with #",
                excerpt(field)
            );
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
        ensure!(
            self.values.try_reserve(1).is_ok(),
            "memory ran out at line {number}; cut the series into parts"
        );
        self.values.push(value);
        Ok(())
    }
}
