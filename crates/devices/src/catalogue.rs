//! All the devices there are, and finding one by its name.

use anyhow::{Result, bail};

use super::device::{Microphone, Speaker};
use super::entry::{Direction, Entry};
use super::native::{self, Native};
use super::pulse;

/// With `follows`, it gives way to the system's default microphone.
pub fn microphone(entry: Entry, follows: bool) -> Result<Microphone> {
    match entry.served_rate {
        Some(_) => pulse::microphone(entry, follows),
        None => {
            let own = Native::find(entry, Direction::Input, pulse::is_running())?;
            Ok(if follows { pulse::follow_default(own) } else { Box::new(own) })
        }
    }
}

pub fn speaker(entry: Entry) -> Result<Speaker> {
    match entry.served_rate {
        Some(_) => pulse::speaker(entry),
        None => Ok(Box::new(Native::find(entry, Direction::Output, pulse::is_running())?)),
    }
}

/// The sound server's devices, if one is running, and then the system's own.
pub fn list(direction: Direction) -> Vec<Entry> {
    match pulse::list(direction).ok() {
        Some(served) => served
            .into_iter()
            .chain(
                native::list(direction)
                    .into_iter()
                    .map(|entry| Entry { is_default: false, ..entry }),
            )
            .collect(),
        None => native::list(direction),
    }
}

/// `wanted` is `default`, an id, or a unique part of a name. Only a default can be absent.
pub fn find(direction: Direction, wanted: &str) -> Result<Option<Entry>> {
    let found = look_for(direction, wanted)?;
    if found.is_none() && wanted != "default" {
        bail!("no {direction} matches \"{wanted}\"; `tdc-live devices` lists them");
    }
    Ok(found)
}

/// As [`find`], but any may be absent.
pub fn look_for(direction: Direction, wanted: &str) -> Result<Option<Entry>> {
    let served = pulse::list(direction).ok();
    if wanted == "default" {
        return Ok(match served {
            Some(entries) => entries.into_iter().find(|entry| entry.is_default),
            None => native::default(direction),
        });
    }
    // The same card is usually there twice, and the server's way to it is the one that is not busy.
    if let Some(entry) = choose(&served.unwrap_or_default(), wanted, direction)? {
        return Ok(Some(entry));
    }
    choose(&native::list(direction), wanted, direction)
}

/// The microphone with exactly this id.
pub fn with_id(id: &str) -> Option<Entry> {
    let served =
        pulse::list(Direction::Input).unwrap_or_default().into_iter().find(|it| it.id == id);
    served.or_else(|| native::list(Direction::Input).into_iter().find(|it| it.id == id))
}

/// People make the cable their default microphone, for their calls' sake. We need the real one.
pub fn past_cable(default: Entry) -> Option<Entry> {
    if !default.is_cable() {
        return Some(default);
    }
    native::list(Direction::Input).into_iter().find(|entry| !entry.is_cable())
}

fn choose(entries: &[Entry], wanted: &str, direction: Direction) -> Result<Option<Entry>> {
    let lower = wanted.to_lowercase();
    let mentions = |entry: &Entry| {
        // A second device of one make has the first one's id, with a number after it.
        let number = entry.id.strip_prefix(wanted).and_then(|rest| rest.strip_prefix(['.', '_']));
        number.is_none_or(|it| it.parse::<u32>().is_err())
            && [&entry.name, &entry.id].iter().any(|it| it.to_lowercase().contains(&lower))
    };
    let tests: [&dyn Fn(&Entry) -> bool; 4] = [
        &|entry| entry.id == wanted,
        &|entry| entry.name.to_lowercase() == lower,
        // A headset's name is also in that of its speaker's monitor.
        &|entry| mentions(entry) && entry.monitor_of.is_none(),
        &mentions,
    ];
    for test in tests {
        match entries.iter().filter(|entry| test(entry)).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(Some(only.clone())),
            ref several => {
                let ids: Vec<String> =
                    several.iter().map(|entry| format!("{} ({})", entry.id, entry.name)).collect();
                bail!(
                    "more than one {direction} matches \"{wanted}\"; give one of these ids: {}",
                    ids.join(", ")
                );
            }
        }
    }
    Ok(None)
}
