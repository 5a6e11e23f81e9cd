//! The values of flags and config keys, as people type them.

use std::str::FromStr;

use tdc_live::Estimator;

use tdc_media::Kind;

/// A number, or leave it to the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AutoOr<T>(pub Option<T>);

impl<T: FromStr> FromStr for AutoOr<T> {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self(None));
        }
        text.parse().map(|value| Self(Some(value))).map_err(|_| "it must be auto or a number")
    }
}

pub fn warp(text: &str) -> Result<AutoOr<f64>, &'static str> {
    if text.eq_ignore_ascii_case("bark") {
        Ok(AutoOr(None))
    } else {
        text.parse().map_err(|_| "it must be bark, or from 0 to 0.95")
    }
}

pub fn estimator(text: &str) -> Result<Estimator, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "auto" => Ok(Estimator::Auto),
        "learned" => Ok(Estimator::Learned),
        "tracker" => Ok(Estimator::Tracker),
        _ => Err("it must be auto, learned or tracker"),
    }
}

pub fn bits(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|bits| [16, 24].contains(bits)).ok_or("it must be 16 or 24")
}

#[derive(Clone, Copy, PartialEq)]
pub enum OutputType {
    /// Each input's own, where that can be written.
    Same,
    Named(Kind),
}

pub fn output_type(text: &str) -> Result<OutputType, String> {
    match Kind::named(text.trim_start_matches('.')) {
        Some(kind) => Ok(OutputType::Named(kind)),
        None if text.eq_ignore_ascii_case("same") => Ok(OutputType::Same),
        None => Err(format!("it must be {} or same", Kind::all().join(", "))),
    }
}

pub fn seconds(text: &str) -> Result<f64, &'static str> {
    let text = text.trim().to_lowercase();
    let seconds = text.parse().ok().or_else(|| on_a_clock(&text)).or_else(|| with_units(&text));
    seconds
        .filter(|seconds: &f64| seconds.is_finite() && *seconds > 0.0)
        .ok_or("it must be a time above 0, such as 90 (seconds), 90s, 5m, 1h30m or 1:30")
}

/// 1:30 or 1:02:03.5.
fn on_a_clock(text: &str) -> Option<f64> {
    let mut parts = text.split(':');
    let first = f64::from(parts.next()?.parse::<u32>().ok()?);
    let sixtieths = |part: &str| part.parse::<f64>().ok().filter(|it| (0.0..60.0).contains(it));
    let total = parts.clone().try_fold(first, |sum, part| Some(60.0 * sum + sixtieths(part)?));
    total.filter(|_| parts.count() <= 2)
}

/// 5m, 1.5 hours or 1h30m.
fn with_units(mut text: &str) -> Option<f64> {
    let (mut total, in_number) = (0.0, |letter: char| letter.is_ascii_digit() || letter == '.');
    while !text.is_empty() {
        let (number, rest) = text.split_at(text.find(|letter| !in_number(letter))?);
        let (unit, rest) = rest.split_at(rest.find(in_number).unwrap_or(rest.len()));
        let scale = match unit.trim() {
            "ms" => 1e-3,
            "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
            "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
            "h" | "hr" | "hour" | "hours" => 3_600.0,
            _ => return None,
        };
        (total, text) = (total + scale * number.parse::<f64>().ok()?, rest);
    }
    Some(total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_read_as_people_write_it() {
        for text in
            ["90", "9e1", "90s", "1.5m", "1m30s", "1 MIN 30 s", "1:30", "0:01:30.0", "90000ms"]
        {
            assert_eq!(seconds(text), Ok(90.0), "{text}");
        }
        for text in ["", "0", "-5s", "inf", "nan", "m", "1m30", "1:75", "1:-3", "1:2:3:4", "5 days"]
        {
            assert!(seconds(text).is_err(), "{text}");
        }
    }
}
