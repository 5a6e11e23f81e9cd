//! A line's fields, and the numbers in them.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    /// The line is one field.
    None,
    Spaces,
    Byte(u8),
}

/// Splits line after line into the same buffers.
pub struct Fields {
    separator: Separator,
    csv: csv_core::Reader,
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

impl Fields {
    pub fn new(separator: Separator) -> Self {
        let delimiter = match separator {
            Separator::None => 0,
            Separator::Spaces => b' ',
            Separator::Byte(byte) => byte,
        };
        Self {
            separator,
            csv: ReaderBuilder::new().delimiter(delimiter).build(),
            bytes: Vec::new(),
            ranges: Vec::new(),
        }
    }

    /// Empty fields at the end do not count: spreadsheets add and drop them freely.
    pub fn split(&mut self, line: &str) {
        let spaced = self.separator == Separator::Spaces;
        let untabbed = (spaced && line.contains('\t')).then(|| line.replace('\t', " "));
        let mut rest = untabbed.as_deref().unwrap_or(line).as_bytes();
        self.bytes.resize(rest.len() + 1, 0);
        self.ranges.clear();
        self.csv.reset();
        let (mut start, mut end) = (0, 0);
        loop {
            // Padding before an opening quote would hide it.
            if start == end {
                rest = &rest[rest.iter().take_while(|byte| **byte == b' ').count()..];
            }
            let (result, read, written) = self.csv.read_field(rest, &mut self.bytes[end..]);
            (rest, end) = (&rest[read..], end + written);
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => {
                    self.ranges.push(std::mem::replace(&mut start, end)..end)
                }
                ReadFieldResult::End | ReadFieldResult::OutputFull => break,
            }
        }
        while self.len() > 1 && self.get(self.len() - 1).is_empty() {
            self.ranges.pop();
        }
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// Past the last field, an empty one.
    pub fn get(&self, index: usize) -> &str {
        let bytes = self.ranges.get(index).map_or(&[][..], |range| &self.bytes[range.clone()]);
        trimmed(std::str::from_utf8(bytes).unwrap_or_default())
    }

    pub fn owned(&mut self, line: &str) -> Vec<String> {
        self.split(line);
        (0..self.len()).map(|index| self.get(index).to_owned()).collect()
    }
}

/// Without spaces, or the invisible marks that pasting and old editors leave.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{FEFF}' | '\u{200B}' | '\u{1A}')
    })
}

/// A finite number, and its decimal mark if it shows or implies one.
pub fn parse_number(field: &str) -> Option<(f64, Option<char>)> {
    parse_plain(field).or_else(|| parse_grouped(field, thousands_mark(field)?))
}

fn parse_plain(field: &str) -> Option<(f64, Option<char>)> {
    let mark = ['.', ','].into_iter().find(|mark| field.contains(*mark));
    // Also a typeset minus, and Fortran's exponent.
    let respelt = || field.replace(',', ".").replace('−', "-").replace(['D', 'd'], "e").parse();
    let value: f64 = field.parse().or_else(|_| respelt()).ok()?;
    value.is_finite().then_some((value, mark))
}

/// The mark between a number's thousands, where the number can be read in no other way.
pub fn thousands_mark(field: &str) -> Option<char> {
    const MARKS: [char; 8] = [',', '.', ' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’'];
    let mark = field.chars().find(|letter| MARKS.contains(letter))?;
    (parse_plain(field).is_none() && parse_grouped(field, mark).is_some()).then_some(mark)
}

/// A number with `mark` between its thousands.
pub fn parse_grouped(field: &str, mark: char) -> Option<(f64, Option<char>)> {
    let digits = field.trim_start_matches(['-', '+', '−']);
    let end = digits.find(|letter: char| !letter.is_ascii_digit() && letter != mark);
    let (whole, fraction) = digits.split_at(end.unwrap_or(digits.len()));
    let (head, rest) = whole.split_once(mark)?;
    // India has twos before the last three.
    let mut groups = rest.rsplit(mark).map(str::len);
    let is_grouped = (1..=3).contains(&head.len())
        && !head.starts_with('0')
        && groups.next() == Some(3)
        && groups.all(|len| len == 3 || (len == 2 && mark == ','))
        && !fraction.contains(mark);
    let (value, decimal) = parse_plain(&field.replace(mark, "")).filter(|_| is_grouped)?;
    let implied = [(',', '.'), ('.', ',')].into_iter().find(|it| it.0 == mark).map(|it| it.1);
    Some((value, decimal.or(implied)))
}

/// How programs spell a value that is not there.
pub fn is_missing(field: &str) -> bool {
    const SPELLINGS: [&str; 20] = [
        "", "-", ".", "?", "na", "n/a", "<na>", "nan", "-nan", "null", "none", "inf", "-inf",
        "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!",
    ];
    SPELLINGS.iter().any(|spelling| field.eq_ignore_ascii_case(spelling))
}

/// Enough of a field to recognise it by.
pub fn excerpt(text: &str) -> String {
    text.chars().take(40).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}
