//! What every job of one `clean` shares: its settings, and how its input and outputs are opened.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::Path;

use anyhow::{Error, Result, ensure};
use tdc_live::Layout;
use tdc_live::settings::Chosen;
use tdc_media::destination::{Destinations, Draft};
use tdc_media::{Encoding, Format, Reader, Target, Writer};

use super::jobs::Job;
use super::outcome::Style;
use crate::config::recipe::{Recipe, beyond_limits};

pub struct Cleaner {
    pub chosen: Chosen,
    pub recipe: Recipe,
    pub destinations: Destinations,
    pub track: Option<usize>,
    pub raw: Option<Format>,
    /// `None` keeps each input's.
    pub rate: Option<u32>,
    /// `None` leaves it to the survey.
    pub is_separate: Option<bool>,
    /// In seconds.
    pub keep: Vec<Range<f64>>,
    pub loudness: Option<f64>,
    pub bitrate: Option<u32>,
    pub is_mono: bool,
    /// `None` keeps each input's. A preset's is passed over for a lossy output, and a flag's refused.
    pub encoding: Option<Encoding>,
    pub asks_for_bits: bool,
    pub style: Style,
}

/// The files that only a single input can have beside it.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub plot: Option<&'a Path>,
    pub removed: Option<&'a Path>,
    pub echo_from: Option<&'a Path>,
}

/// A writer, and the draft that it writes unless that is standard output.
pub type Opened = (Writer, Option<Draft>);

impl Cleaner {
    pub fn open(&self, job: &Job) -> Result<Reader> {
        let reader = match self.raw {
            Some(format) => {
                fits(Layout::new(format.rate, format.channels))?;
                Reader::raw(&job.input, format)
            }
            None if job.kind.is_video() => Reader::in_step(&job.input, self.track),
            None => Reader::open(&job.input, self.track),
        }?
        .despiked();
        let reader = if self.is_mono { reader.in_mono() } else { reader };
        match self.rate {
            Some(rate) => reader.at_rate(rate),
            None => Ok(reader),
        }
    }

    pub fn output(&self, job: &Job, reader: &Reader) -> Result<Opened> {
        let target = Target { kind: job.kind, bitrate: self.bitrate, encoding: self.encoding };
        self.writer(&job.output, target, reader)
    }

    pub fn writer(&self, path: &Path, target: Target, reader: &Reader) -> Result<Opened> {
        if path != "-" {
            let draft = self.destinations.draft(path)?;
            return Ok((
                Writer::to_draft(&draft, target, reader).map_err(unwritable(path))?,
                Some(draft),
            ));
        }
        let (file, can_rewind) = self.destinations.standard_output()?;
        ensure!(
            !file.is_terminal(),
            "audio does not belong on a terminal; pipe it to a player, or name a file"
        );
        Ok((Writer::to_stream(file, can_rewind, target, reader).map_err(unwritable(path))?, None))
    }
}

/// Refuses a rate or a number of channels that the library does not take.
pub fn fits(layout: Layout) -> Result<()> {
    layout.check().map_err(beyond_limits)
}

pub fn unwritable(path: &Path) -> impl Fn(Error) -> Error {
    move |error| {
        let guess = if error.is::<io::Error>() { " (is the disk full?)" } else { "" };
        error.context(format!("cannot write {}{guess}", path.display()))
    }
}
