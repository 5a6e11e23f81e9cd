//! What the library refuses, and why.

use std::ops::RangeInclusive;

/// Why a setting or a series cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting lies outside its limits.
    #[error("{name} is {value}, but must be from {min} to {max}")]
    #[non_exhaustive]
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The least value allowed.
        min: f64,
        /// The greatest value allowed.
        max: f64,
    },
    /// A word names no value of a setting.
    #[error("{name} is {word:?}, but must be one of {}", allowed.join(", "))]
    #[non_exhaustive]
    UnknownWord {
        /// The setting.
        name: &'static str,
        /// The word given.
        word: String,
        /// The words that it takes.
        allowed: Vec<&'static str>,
    },
    /// A text gives no value that its setting takes.
    #[error("{name} is {}, but must be {allowed}", quoted(text))]
    #[non_exhaustive]
    BadValue {
        /// The setting.
        name: &'static str,
        /// The text given.
        text: String,
        /// What it takes, in words.
        allowed: String,
    },
    /// A series has too few values for what was asked of it.
    #[error("{len} values are too few: at least {needed} are needed")]
    #[non_exhaustive]
    TooShort {
        /// How many there are.
        len: usize,
        /// How many it takes.
        needed: usize,
    },
    /// Two things that must have the same size do not.
    #[error("{what} differ: {left} and {right}")]
    #[non_exhaustive]
    Mismatch {
        /// What was compared.
        what: &'static str,
        /// The first size.
        left: usize,
        /// The second size.
        right: usize,
    },
    /// A series holds a NaN or an infinity, or values whose squares overflow.
    #[error("the series holds a value that is not finite, or too large to square")]
    NotFinite,
    /// A noise recording holds nothing to learn from.
    #[error("the noise recording is silent, or shorter than a tenth of a second")]
    NoNoise,
    /// Only the nearest voice was asked for, but with the estimator that knows no voices.
    #[error(
        "the tracker knows only steady noise, and cannot tell the nearest voice from others; set voices to all, or the estimator to auto or learned"
    )]
    NearestWithTracker,
    /// The constrained projector was asked for with nothing known of the noise.
    #[error("a projector with mu above 0 needs a record of the noise")]
    UnknownNoise,
    /// A matrix could not be factorised.
    #[error("the covariance could not be factorised")]
    Factorisation,
}

/// In quotes, unless it is a number.
fn quoted(text: &str) -> String {
    if text.parse::<f64>().is_ok() { text.into() } else { format!("{text:?}") }
}

/// Passes `value` on if it lies in `range`, which a NaN never does.
pub(crate) fn within<T: Limit>(
    name: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::OutOfRange {
        name,
        value: value.shown(),
        min: range.start().shown(),
        max: range.end().shown(),
    })
}

/// The one of `values` that `word` names, in any letter case.
pub(crate) fn named<T: Copy>(
    name: &'static str,
    word: &str,
    values: &[T],
    word_of: fn(T) -> &'static str,
) -> Result<T, Error> {
    let values = values.iter().copied();
    values.clone().find(|it| word_of(*it).eq_ignore_ascii_case(word.trim())).ok_or_else(|| {
        Error::UnknownWord { name, word: word.into(), allowed: values.map(word_of).collect() }
    })
}

pub(crate) fn same(what: &'static str, left: usize, right: usize) -> Result<(), Error> {
    if left == right { Ok(()) } else { Err(Error::Mismatch { what, left, right }) }
}

/// A number that a setting can be limited by.
pub(crate) trait Limit: Copy + PartialOrd {
    fn shown(self) -> f64;
}

impl Limit for f64 {
    fn shown(self) -> f64 {
        self
    }
}

impl Limit for usize {
    fn shown(self) -> f64 {
        self as f64
    }
}
