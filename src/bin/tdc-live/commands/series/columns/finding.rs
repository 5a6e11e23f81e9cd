//! Finds the table in the first lines of a text: its layout, the columns meant, and its clocks.

use std::io::BufRead;

use anyhow::Result;

use super::choice::Choice;
use super::clock::Clock;
use super::layout::Layout;
use super::lines::{Line, Lines};

/// Enough to get past any title block.
const SAMPLE_LINES: usize = 2_000;
const SAMPLE_BYTES: usize = 4 << 20;

pub struct Found {
    pub layout: Layout,
    /// The columns that are to be read.
    pub indices: Vec<usize>,
    sample: Vec<Line>,
}

impl Found {
    pub fn in_start_of(lines: &mut Lines<impl BufRead>, choice: Choice) -> Result<Self> {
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
        let clocks = Clock::all_in(&sample[layout.first_row..], &layout);
        let indices =
            layout.columns(choice, &Vec::from_iter(clocks.iter().map(|clock| clock.column)))?;
        Ok(Self { layout, indices, sample })
    }

    /// Those that were read to find it.
    pub fn rows(&self) -> &[Line] {
        &self.sample[self.layout.first_row..]
    }

    /// The line before the first row.
    pub fn heading(&self) -> Option<&Line> {
        self.sample[..self.layout.first_row].iter().rfind(|line| !line.is_comment)
    }

    /// The columns of time that are not to be read.
    pub fn clocks(&self) -> Vec<Clock> {
        let mut clocks = Clock::all_in(self.rows(), &self.layout);
        clocks.retain(|clock| !self.indices.contains(&clock.column));
        clocks
    }
}
