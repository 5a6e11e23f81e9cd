//! The lines of a table that are not blank, with their numbers, under any line ending.

use std::io::BufRead;

use anyhow::{Context, Result, ensure};

use super::fields::{is_missing, trimmed};

/// Room for tens of thousands of columns.
const LONGEST_LINE: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Line {
    pub number: u64,
    /// Without any comment after it. For a whole-line comment, the text after its marker.
    pub text: String,
    pub is_comment: bool,
    /// The number of a blank line just before it.
    pub blank: Option<u64>,
    /// Where its bytes begin in the text.
    pub start: usize,
}

pub struct Lines<R> {
    input: R,
    bytes: Vec<u8>,
    count: u64,
    consumed: usize,
    after_return: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { input, bytes: Vec::new(), count: 0, consumed: 0, after_return: false }
    }

    /// Overwrites `line` with the next. Returns false at the end.
    pub fn next(&mut self, line: &mut Line) -> Result<bool> {
        line.blank = None;
        loop {
            self.bytes.clear();
            line.start = self.consumed
                + usize::from(self.after_return && self.input.fill_buf()?.starts_with(b"\n"));
            line.number = self.count + 1;
            if !self.append_line(line.number)? {
                return Ok(false);
            }
            // A quoted cell may hold line breaks.
            while ends_inside_quotes(&self.bytes) {
                self.bytes.push(b' ');
                ensure!(
                    self.append_line(line.number)?,
                    "line {} opens a quote that is never closed; close it",
                    line.number
                );
            }
            let text = str::from_utf8(&self.bytes).ok().filter(|text| !text.contains('\0'));
            line.text.clear();
            line.text.push_str(text.with_context(|| {
                format!(
                    "line {} is not UTF-8 text, nor UTF-16 with a byte-order mark; save the table as UTF-8 (\"CSV UTF-8\" in Excel)",
                    line.number
                )
            })?);
            line.is_comment = strip_comment(&mut line.text);
            if !line.text.split([',', ';', '|']).all(|field| trimmed(field).is_empty()) {
                return Ok(true);
            }
            line.blank = line.blank.or((!line.is_comment).then_some(line.number));
        }
    }

    fn append_line(&mut self, started: u64) -> Result<bool> {
        let before = self.bytes.len();
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                return Ok(self.bytes.len() > before);
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|at| start + at);
            self.bytes.extend(&buffer[start..end.unwrap_or(buffer.len())]);
            ensure!(
                self.bytes.len() <= LONGEST_LINE,
                "line {started} is over 1 MB long, or opens a quote that is never closed; put one value on each line"
            );
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.input.consume(used);
            self.consumed += used;
            if end.is_some() {
                self.count += 1;
                return Ok(true);
            }
        }
    }
}

/// Only a quote that opens a field counts, so an inch mark in a title does not.
fn ends_inside_quotes(bytes: &[u8]) -> bool {
    if !bytes.contains(&b'"') || matches!(bytes.trim_ascii_start(), [b'#' | b'%' | b'/', ..]) {
        return false;
    }
    let (mut inside, mut may_open) = (false, true);
    for byte in bytes {
        let toggles = *byte == b'"' && (inside || may_open);
        inside ^= toggles;
        may_open = toggles || matches!(byte, b',' | b';' | b'\t');
    }
    inside
}

/// Takes a comment off the end, or the marker off the start. Returns whether it was the start.
fn strip_comment(text: &mut String) -> bool {
    let start = text.trim_start();
    // A spreadsheet's #N/A is a missing value, not a comment.
    let is_error_code =
        |rest: &str| is_missing(rest.split([',', ';', '\t', ' ']).next().unwrap_or(rest));
    if (start.starts_with(['#', '%']) || start.starts_with("//")) && !is_error_code(start) {
        *text = start.trim_start_matches(['#', '%', '/']).trim_start().to_owned();
        return true;
    }
    let trailing = text.match_indices('#').map(|(at, _)| at).find(|at| {
        let (before, rest) = text.split_at(*at);
        before.trim_end().ends_with(|last: char| last.is_ascii_digit())
            && !before.contains('"')
            && !is_error_code(rest)
    });
    if let Some(at) = trailing {
        text.truncate(text[..at].trim_end().len());
    }
    false
}
