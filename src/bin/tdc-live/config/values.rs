//! The values of the flags that are no settings of the table, as people type them.

use std::ops::{Range, RangeInclusive};

use tdc_control::Switch;
use tdc_live::Error;
use tdc_live::settings::{Key, Layer, number};
use tdc_media::{Encoding, Kind};

/// The error says what is allowed, as in "it must be …".
pub type Parsed<T> = Result<T, String>;

const LOUDNESS_LUFS: RangeInclusive<f64> = -50.0..=-5.0;
const RATE_HZ: RangeInclusive<f64> = 4_000.0..=768_000.0;
const BITRATE_KBPS: RangeInclusive<f64> = 6.0..=1_536.0;

/// A value, or leave it to the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AutoOr<T>(pub Option<T>);

/// 0, which no range of counts holds, if it is no whole number.
fn count(text: &str) -> usize {
    Some(number(text, &[])).filter(|it| it.fract() == 0.0).map_or(0, |it| it as usize)
}

fn is(text: &str, word: &str) -> bool {
    text.trim().eq_ignore_ascii_case(word)
}

fn within(value: f64, range: RangeInclusive<f64>, kind: &str) -> Parsed<f64> {
    let allowed = || format!("it must be {kind} from {} to {}", range.start(), range.end());
    Some(value).filter(|value| range.contains(value)).ok_or_else(allowed)
}

fn one_of(words: &[&str]) -> String {
    format!("it must be {} or {}", words[..words.len() - 1].join(", "), words[words.len() - 1])
}

fn word<T: Copy>(text: &str, words: &[(&str, T)]) -> Parsed<T> {
    let found = words.iter().find(|(name, _)| is(text, name));
    found.map(|it| it.1).ok_or_else(|| one_of(&Vec::from_iter(words.iter().map(|it| it.0))))
}

/// A layer with that one setting.
pub fn setting(key: Key, text: &str) -> Parsed<Layer> {
    let mut layer = Layer::default();
    match layer.set(key, text) {
        Err(Error::BadValue { allowed, .. }) => Err(format!("it must be {allowed}")),
        outcome => outcome.map(|()| layer).map_err(|error| error.to_string()),
    }
}

pub fn mu(text: &str) -> Parsed<f64> {
    Ok(setting(Key::Mu, text)?.chosen().mu)
}

pub fn window(text: &str) -> Parsed<AutoOr<usize>> {
    Ok(AutoOr(setting(Key::Window, text)?.chosen().window))
}

pub fn dimension_or_auto(text: &str) -> Parsed<AutoOr<usize>> {
    Ok(AutoOr(if is(text, "auto") { None } else { setting(Key::Dimension, text)?.dimension }))
}

pub fn switch(text: &str) -> Parsed<Switch> {
    word(text, &[("on", Switch::On), ("off", Switch::Off), ("toggle", Switch::Toggle)])
}

pub fn rate(text: &str) -> Parsed<u32> {
    let thousands = text.trim().to_lowercase().trim_end_matches("hz").ends_with('k');
    let hz = number(text, &["khz", "hz", "k"]) * if thousands { 1e3 } else { 1.0 };
    within(hz.round(), RATE_HZ, "a sample rate in Hz").map(|hz| hz as u32)
}

pub fn loudness(text: &str) -> Parsed<f64> {
    within(number(text, &["lufs", "lkfs", "db"]), LOUDNESS_LUFS, "LUFS")
}

/// In bits a second, from 128, 128k or 128000.
pub fn bitrate(text: &str) -> Parsed<u32> {
    let given = number(text, &["kbit/s", "kbps", "k"]);
    let kbps = if given > *BITRATE_KBPS.end() { given / 1e3 } else { given };
    within(kbps, BITRATE_KBPS, "kbit/s").map(|kbps| (kbps * 1e3) as u32)
}

pub fn raw(text: &str) -> Parsed<Encoding> {
    word(text, &[("f32le", Encoding::F32), ("s16le", Encoding::I16)])
}

#[derive(Clone, Copy, PartialEq)]
pub enum Channels {
    /// Whether they are separate.
    Linking(AutoOr<bool>),
    Count(usize),
}

pub fn channels(text: &str) -> Parsed<Channels> {
    let ways = [("auto", None), ("linked", Some(false)), ("separate", Some(true))];
    match (word(text, &ways), count(text)) {
        (Ok(way), _) => Ok(Channels::Linking(AutoOr(way))),
        (Err(allowed), 0) => Err(format!("{allowed}; or with --raw, their number")),
        (_, count) => Ok(Channels::Count(count)),
    }
}

/// In seconds, from 0:05-0:12. Without an end, it runs to the file's.
pub fn stretch(text: &str) -> Parsed<Range<f64>> {
    let time =
        |part: &str, empty: f64| if part.trim().is_empty() { Some(empty) } else { time(part) };
    let ends = text
        .split_once(['-', '–'])
        .and_then(|(from, to)| Some(time(from, 0.0)?..time(to, f64::INFINITY)?));
    ends.filter(|it| it.start < it.end)
        .ok_or("it must be a start and a later end, such as 0:00-0:12".into())
}

pub fn bits(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|bits| [16, 24].contains(bits)).ok_or("it must be 16 or 24")
}

pub fn depth(text: &str) -> Parsed<Encoding> {
    word(text, &[("16", Encoding::I16), ("24", Encoding::I24), ("32", Encoding::F32)])
}

#[derive(Clone, Copy, PartialEq)]
pub enum OutputType {
    /// A video for a video, and else WAV. No flag gives it.
    WithPicture,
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
    time(text)
        .filter(|seconds| *seconds > 0.0)
        .ok_or("it must be a time above 0, such as 90 (seconds), 90s, 5m, 1h30m or 1:30")
}

fn time(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace(',', ".");
    let seconds = text.parse().ok().or_else(|| on_a_clock(&text)).or_else(|| with_units(&text));
    seconds.filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.0)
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
    fn numbers_may_have_a_unit_and_a_decimal_comma() {
        assert_eq!((mu("0,5"), loudness("-16,5 LUFS")), (Ok(0.5), Ok(-16.5)));
        assert_eq!(["128", "128k", "128000"].map(|it| bitrate(it).unwrap()), [128_000; 3]);
        assert_eq!(
            (stretch("0:00-0:12"), stretch("1m-")),
            (Ok(0.0..12.0), Ok(60.0..f64::INFINITY))
        );
        assert!(stretch("5-2").is_err() && window("2.5").is_err() && mu("nan").is_err());
    }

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
