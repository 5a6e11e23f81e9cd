//! The ways in which tables write a time. jiff reads each of them.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::{SignedDuration, Timestamp};

use super::fields::parse_number;

/// Each may be followed by a time of day.
const DATES: [&str; 16] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%d %B %Y",
    "%B %d, %Y",
    "%Y-%m",
    "%b %Y",
    "%Y%m",
];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
const DAY_SECONDS: f64 = 86_400.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Number,
    /// ISO 8601, with or without a time and an offset.
    Iso,
    Date(&'static str),
    TimeOfDay,
    /// 25:30:05, or 30:05.
    Elapsed,
}

impl Notation {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Number, Self::Iso, Self::TimeOfDay, Self::Elapsed]
            .into_iter()
            .chain(DATES.map(Self::Date))
    }

    /// A number as it is, and anything else in seconds.
    pub fn read(self, field: &str) -> Option<f64> {
        let since_1970 = |time: DateTime| time.duration_since(Date::constant(1970, 1, 1).into());
        let duration = match self {
            Self::Number => return Some(parse_number(field)?.0),
            Self::Iso => match field.parse::<Timestamp>() {
                Ok(instant) => instant.as_duration(),
                Err(_) => since_1970(field.parse().ok()?),
            },
            Self::Date(pattern) => {
                let (mut date, len) = BrokenDownTime::parse_prefix(pattern, field).ok()?;
                date.set_day(date.day().or(Some(1))).ok()?;
                let time = match field.get(len..)?.trim_start_matches([' ', 'T', ',']) {
                    "" => Time::midnight(),
                    rest => time_of_day(rest)?,
                };
                since_1970(date.to_date().ok()?.to_datetime(time))
            }
            Self::TimeOfDay => time_of_day(field)?.duration_since(Time::midnight()),
            Self::Elapsed => {
                field.parse::<SignedDuration>().or_else(|_| format!("0:{field}").parse()).ok()?
            }
        };
        Some(duration.as_secs_f64())
    }

    /// A time of day goes on over midnight.
    pub fn step(self, from: f64, to: f64) -> f64 {
        let days = if self == Self::TimeOfDay { ((to - from) / DAY_SECONDS).round() } else { 0.0 };
        to - from - days * DAY_SECONDS
    }
}

fn time_of_day(text: &str) -> Option<Time> {
    text.parse()
        .ok()
        .filter(|_| text.contains(':'))
        .or_else(|| TIMES.iter().find_map(|pattern| Time::strptime(pattern, text).ok()))
}
