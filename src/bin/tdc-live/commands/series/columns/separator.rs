//! What parts the fields, and whether a comma is a decimal mark instead.

use anyhow::{Result, bail, ensure};

use super::choice::Choice;
use super::fields::{Separator, excerpt, parse_number, thousands_mark, trimmed};
use super::lines::Line;

/// `rows` are the lines that are not comments, and `body` those of them that are surely data.
pub fn detect(rows: &[&Line], body: &[&Line], choice: Choice) -> Result<Separator> {
    let texts: Vec<String> = body.iter().map(|line| unquoted(trimmed(&line.text))).collect();
    let most = |test: &dyn Fn(&str) -> bool| {
        2 * texts.iter().filter(|text| test(text)).count() > texts.len()
    };
    if let Some(byte) =
        [b';', b'\t', b'|'].into_iter().find(|byte| most(&|text| text.contains(char::from(*byte))))
    {
        // Tabs that only pad are spaces.
        let padded = byte == b'\t' && most(&|text| text.contains(",\t"));
        return Ok(Separator::Byte(if padded { b',' } else { byte }));
    }
    let is_decimal =
        |word: &str| !word.starts_with(',') && !word.ends_with(',') && parse_number(word).is_some();
    if most(&|text| text.split([' ', '\t']).any(|word| word.contains(',') && !is_decimal(word))) {
        return Ok(Separator::Byte(b','));
    }
    if most(&|text| text.contains([' ', '\t'])) {
        return Ok(Separator::Spaces);
    }
    if most(&|text| text.contains(',')) && !is_comma_in_numbers(rows, choice)? {
        return Ok(Separator::Byte(b','));
    }
    Ok(Separator::None)
}

/// Whether lines such as `12,5` or `1,222.5` are one number each, and not two.
fn is_comma_in_numbers(rows: &[&Line], choice: Choice) -> Result<bool> {
    let is_number = |line: &&Line| parse_number(trimmed(&line.text)).is_some();
    let first = rows.iter().position(is_number).unwrap_or(0);
    let pairs: Vec<(&str, &str)> =
        rows[first..].iter().filter_map(|line| trimmed(&line.text).split_once(',')).collect();
    let wholes: Vec<f64> = pairs.iter().filter_map(|(whole, _)| whole.parse().ok()).collect();
    let counts_rows = wholes.len() > 2 && wholes.array_windows().all(|[a, b]| b > a);
    // Nobody writes a whole number as 05 or as -0.
    let only_as_decimal = |(whole, part): &(&str, &str)| {
        *whole == "-0" || (part.len() > 1 && part.starts_with('0')) || part.contains(['e', 'E'])
    };
    let header = first.checked_sub(1).map(|above| unquoted(&rows[above].text).contains(','));

    let texts = || rows[first..].iter().map(|line| trimmed(&line.text));
    let mark = texts().find_map(thousands_mark).filter(|_| rows[first..].iter().all(is_number));
    let is_chosen = choice.is_given();

    if let Some(mark) = mark {
        let is_one = mark != ','
            || header == Some(false)
            || pairs.len() < texts().count()
            || pairs.iter().any(only_as_decimal);
        ensure!(
            is_one || is_chosen || header.is_some(),
            "line {} is ambiguous: the comma in \"{}\" may mark thousands or part two columns; \
             put the column's name above it, or choose a column with --column",
            rows[first].number,
            excerpt(&rows[first].text)
        );
        Ok(is_one && header != Some(true) && !(is_chosen && header.is_none() && mark == ','))
    } else if pairs.iter().any(|(_, part)| part.starts_with('-') || part.contains('.')) {
        Ok(false)
    } else if !counts_rows && pairs.iter().any(only_as_decimal) {
        Ok(true)
    } else if header == Some(true) {
        Ok(false)
    } else if header == Some(false) && !counts_rows {
        Ok(true)
    } else if is_chosen {
        Ok(false)
    } else {
        bail!(
            "line {} is ambiguous: \"{}\" may be one number with a decimal comma, or two columns; \
             use decimal points, or choose a column with --column",
            rows[first].number,
            excerpt(&rows[first].text)
        )
    }
}

/// The line with each quoted stretch reduced to one letter.
fn unquoted(text: &str) -> String {
    text.split('"')
        .enumerate()
        .map(|(index, part)| if index % 2 == 0 { part } else { "q" })
        .collect()
}
