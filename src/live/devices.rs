//! Microphones and speakers: finding them by name, and the two traits that the engine sees them by.

mod demo;
mod native;
#[cfg(target_os = "linux")]
mod pulse;

use std::fmt;

use anyhow::{Result, bail};

pub use demo::Demo;
#[cfg(target_os = "linux")]
pub use pulse::virtual_microphone;

use super::capture::Capture;
use super::playback::Playback;

pub type Microphone = Box<dyn Device<Capture>>;
pub type Speaker = Box<dyn Device<Playback>>;
/// Gives the port for a stream of this rate and number of channels.
pub type Connect<'a, Port> = &'a dyn Fn(u32, usize) -> Result<Port>;

/// Something that can be opened, again and again, to call a [`Capture`] or a [`Playback`].
pub trait Device<Port>: Send {
    /// For messages, such as `microphone "USB Audio"`.
    fn name(&self) -> String;
    /// The rate that it had when it was found.
    fn rate(&self) -> u32;
    /// The least buffer, in seconds, that devices of its kind usually run well with.
    fn usual_buffer(&self) -> f64;
    fn open(&mut self, buffer: f64, connect: Connect<Port>) -> Result<Box<dyn Stream>>;
}

/// A running stream. Dropping it stops it.
pub trait Stream: Send {
    /// Changes the buffer as it runs. Returns false if that takes reopening.
    fn resize(&mut self, _buffer: f64) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

impl fmt::Display for Direction {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if *self == Self::Input { "microphone" } else { "speaker" })
    }
}

/// A device as it is listed.
#[derive(Clone, Debug)]
pub struct Entry {
    pub id: String,
    pub name: String,
    pub is_default: bool,
    route: Route,
}

#[derive(Clone, Debug)]
enum Route {
    Native,
    #[cfg(target_os = "linux")]
    Pulse(pulse::Node),
}

impl Entry {
    /// Whether it only echoes an output.
    fn is_monitor(&self) -> bool {
        match &self.route {
            Route::Native => false,
            #[cfg(target_os = "linux")]
            Route::Pulse(node) => node.monitor_of.is_some(),
        }
    }

    /// Whether this input is the monitor of `output`.
    pub fn monitors(&self, output: &Self) -> bool {
        match &self.route {
            Route::Native => false,
            #[cfg(target_os = "linux")]
            Route::Pulse(node) => node.monitor_of.as_ref() == Some(&output.id),
        }
    }

    /// Whether it is a part of the virtual microphone.
    pub fn is_virtual(&self) -> bool {
        match &self.route {
            Route::Native => false,
            #[cfg(target_os = "linux")]
            Route::Pulse(node) => node.is_ours,
        }
    }

    pub fn microphone(self) -> Result<Microphone> {
        Ok(match self.route {
            Route::Native => Box::new(native::Native::find(self, Direction::Input)?),
            #[cfg(target_os = "linux")]
            Route::Pulse(node) => Box::new(pulse::Pulse::new(self.id, self.name, node.rate)),
        })
    }

    pub fn speaker(self) -> Result<Speaker> {
        Ok(match self.route {
            Route::Native => Box::new(native::Native::find(self, Direction::Output)?),
            #[cfg(target_os = "linux")]
            Route::Pulse(node) => Box::new(pulse::Pulse::new(self.id, self.name, node.rate)),
        })
    }
}

/// The sound server's devices, if one is running, and then the system's own.
pub fn list(direction: Direction) -> Vec<Entry> {
    match served(direction) {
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
    let served = served(direction);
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
    match choose(&native::list(direction), wanted, direction)? {
        None => bail!("no {direction} matches \"{wanted}\"; `tdc-live devices` lists them"),
        found => Ok(found),
    }
}

fn served(direction: Direction) -> Option<Vec<Entry>> {
    #[cfg(target_os = "linux")]
    return pulse::list(direction).ok();
    #[cfg(not(target_os = "linux"))]
    {
        let _ = direction;
        None
    }
}

fn choose(entries: &[Entry], wanted: &str, direction: Direction) -> Result<Option<Entry>> {
    let lower = wanted.to_lowercase();
    let mentions = |entry: &Entry| {
        entry.name.to_lowercase().contains(&lower) || entry.id.to_lowercase().contains(&lower)
    };
    let tests: [&dyn Fn(&Entry) -> bool; 4] = [
        &|entry| entry.id == wanted,
        &|entry| entry.name.to_lowercase() == lower,
        // A headset's name is also in that of its speaker's monitor.
        &|entry| mentions(entry) && !entry.is_monitor(),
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
