//! Values as people type them. The ranges are those of `Settings` and `Level`, which are asked.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use crate::denoiser::{Gate, Settings, Warp};
use crate::error::{Error, within};
use crate::level::Level;

/// The error says what is allowed, as after "it must be".
type Parsed<T> = Result<T, String>;

const BUFFER_MS: RangeInclusive<f64> = 2.0..=300.0;

/// Reads a number with either decimal mark, and perhaps one of these lower-case units.
///
/// Any other text gives NaN, which no range holds.
pub fn number(text: &str, units: &[&str]) -> f64 {
    let text = text.trim().to_lowercase().replace(',', ".").replace('−', "-");
    let bare = units.iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(&text);
    bare.trim_end().parse().unwrap_or(f64::NAN)
}

/// A whole number from 1.
fn count(text: &str) -> Option<usize> {
    Some(number(text, &[])).filter(|it| it.fract() == 0.0 && *it > 0.0).map(|it| it as usize)
}

fn is(text: &str, word: &str) -> bool {
    text.trim().eq_ignore_ascii_case(word)
}

/// `value`, if the verdict on it is good.
fn checked<T, U>(value: T, verdict: Result<U, Error>, kind: &str) -> Parsed<T> {
    verdict.map(|_| value).map_err(|error| match error {
        Error::OutOfRange { min, max, .. } => format!("{kind} from {min} to {max}"),
        other => other.to_string(),
    })
}

fn auto_or<T>(text: &str, parsed: Parsed<T>) -> Parsed<Option<T>> {
    if is(text, "auto") {
        return Ok(None);
    }
    parsed.map(Some).map_err(|allowed| format!("auto, or {allowed}"))
}

pub fn named<T: FromStr<Err = Error>>(text: &str) -> Parsed<T> {
    text.parse().map_err(|error| match error {
        Error::UnknownWord { allowed, .. } => format!("one of {}", allowed.join(", ")),
        other => other.to_string(),
    })
}

pub fn mu(text: &str) -> Parsed<f64> {
    let mu = number(text, &[]);
    checked(mu, Settings::default().with_mu(mu), "a number")
}

pub fn window(text: &str) -> Parsed<Option<usize>> {
    let window = count(text).unwrap_or(0);
    auto_or(text, checked(window, Settings::default().with_window(window), "a whole number"))
}

/// Whether it fits the window depends on the other settings.
pub fn dimension(text: &str) -> Parsed<usize> {
    count(text).ok_or("a whole number from 1 to the window".into())
}

pub fn warp(text: &str) -> Parsed<Warp> {
    let is_bark = is(text, "bark") || is(text, "auto");
    let warp = if is_bark { Warp::Bark } else { Warp::Coefficient(number(text, &[])) };
    checked(warp, Settings::default().with_warp(warp), "bark, or a number")
}

pub fn floor(text: &str) -> Parsed<Option<f64>> {
    let db = number(text, &["db"]);
    auto_or(text, checked(db, Settings::default().with_floor_db(db), "a number"))
}

/// Down by 45 dB is down to −45 dB, so the sign does not matter.
pub fn gate(text: &str) -> Parsed<Gate> {
    let gate = match on_off(text) {
        Ok(false) => Gate::Off,
        _ if is(text, "auto") => Gate::Auto,
        _ => Gate::Db(-number(text, &["db"]).abs()),
    };
    checked(gate, Settings::default().with_gate(gate), "auto, off, or a number")
}

pub fn gain(text: &str) -> Parsed<f64> {
    let db = number(text, &["db"]);
    checked(db, Level::default().with_gain_db(db), "a number")
}

/// TOML's own words do too.
pub fn on_off(text: &str) -> Parsed<bool> {
    let words = [("on", true), ("true", true), ("off", false), ("false", false)];
    words.iter().find(|it| is(text, it.0)).map(|it| it.1).ok_or("on or off".into())
}

pub fn echo(text: &str) -> Parsed<Option<bool>> {
    auto_or(text, on_off(text))
}

pub fn channel(text: &str) -> Parsed<Option<usize>> {
    auto_or(text, count(text).ok_or("a whole number from 1".into()))
}

pub fn buffer(text: &str) -> Parsed<Option<f64>> {
    let ms = number(text, &["ms"]);
    auto_or(text, checked(ms, within("buffer", ms, BUFFER_MS), "milliseconds"))
}

/// The words `default` and `none` in any case. A device's own name stays as it is.
pub fn device(text: &str) -> Parsed<String> {
    if text.is_empty() {
        return Err("default, or a name from `tdc-live devices`".into());
    }
    Ok(["default", "none"].into_iter().find(|word| is(text, word)).unwrap_or(text).into())
}

pub fn file(text: &str) -> Parsed<Option<PathBuf>> {
    Ok((!text.is_empty() && !is(text, "none")).then(|| text.into()))
}
