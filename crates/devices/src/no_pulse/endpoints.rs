//! The real system behind a cable: cpal for the sound, and on Windows Core Audio for the rest.

#[cfg(windows)]
mod wasapi;

use anyhow::Result;

use crate::cable::System;
use crate::device::{Microphone, Speaker};
use crate::entry::{Direction, Entry};
use crate::native::{self, Native};

/// macOS has one default, and we ask it for neither sessions nor mutes.
#[cfg(not(windows))]
mod wasapi {
    pub fn default_for_calls(_: crate::entry::Direction) -> Option<String> {
        None
    }

    pub fn users(_: &str) -> Option<Vec<String>> {
        None
    }

    pub fn mute(_: &str, _: Option<bool>) -> anyhow::Result<Option<bool>> {
        Ok(None)
    }
}

pub struct Endpoints;

impl System for Endpoints {
    fn now(&self) -> f64 {
        tdc_system::now()
    }

    fn list(&self, direction: Direction) -> Vec<Entry> {
        native::list(direction)
    }

    fn defaults(&self, direction: Direction) -> Vec<Entry> {
        let (all, for_calls) = (native::list(direction), wasapi::default_for_calls(direction));
        let second = all.iter().find(|it| Some(&it.id) == for_calls.as_ref());
        all.iter().filter(|it| it.is_default).chain(second).cloned().collect()
    }

    fn users(&self, id: &str) -> Option<Vec<String>> {
        wasapi::users(id)
    }

    fn mute(&self, id: &str, is_on: Option<bool>) -> Result<Option<bool>> {
        wasapi::mute(id, is_on)
    }

    fn capture(&self, entry: Entry, direction: Direction) -> Result<Microphone> {
        Ok(Box::new(Native::find(entry, direction, false)?))
    }

    fn playback(&self, entry: Entry) -> Result<Speaker> {
        Ok(Box::new(Native::find(entry, Direction::Output, false)?))
    }
}
