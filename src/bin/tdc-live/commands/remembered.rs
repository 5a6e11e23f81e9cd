//! What `set` has changed on the virtual devices, kept for their next start.
//!
//! The file is TOML: a `version`, and a table for each side, whose values are text as a flag takes it.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tdc_control::Choices;
use tdc_media::destination::Destinations;
use tdc_system::memory;

use super::options::Layer;

const NAME: &str = "settings.toml";
const VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Microphone,
    Speaker,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    version: u32,
    #[serde(default)]
    microphone: Choices,
    #[serde(default)]
    speaker: Choices,
}

impl Saved {
    fn of(&mut self, side: Side) -> &mut Choices {
        if side == Side::Speaker { &mut self.speaker } else { &mut self.microphone }
    }
}

pub fn recall(side: Side) -> Choices {
    path().map(|path| std::mem::take(read(&path).of(side))).unwrap_or_default()
}

/// With `forgets`, all that the side had goes first.
pub fn remember(side: Side, forgets: bool, choices: &Choices) -> Result<()> {
    let path = path()?;
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        // The two sides may be two processes.
        let lock = File::create(path.with_extension("lock"))?;
        lock.lock()?;
        let mut saved = Saved { version: VERSION, ..read(&path) };
        saved.of(side).retain(|_, _| !forgets);
        saved.of(side).extend(choices.clone());
        let draft = Destinations::new([], true).draft(&path)?;
        draft.file().write_all(toml::to_string(&saved)?.as_bytes())?;
        draft.publish()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

fn path() -> Result<PathBuf> {
    Ok(memory::folder().context("there is no home folder; set HOME")?.join(NAME))
}

/// A file that cannot be used is set aside, so that it is neither lost nor in the way.
fn read(path: &Path) -> Saved {
    let text = match fs::read_to_string(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Saved::default();
        }
        text => text,
    };
    text.map_err(Into::into).and_then(|text| parse(&text)).unwrap_or_else(|error| {
        let aside = path.with_added_extension("damaged");
        let fate = match fs::rename(path, &aside) {
            Ok(()) => format!("it is now {}", aside.display()),
            Err(error) => format!("it cannot be set aside ({error})"),
        };
        say!(
            "warning: the remembered settings in {} are damaged, and are not used: {error:#}; {fate}",
            path.display()
        );
        Saved::default()
    })
}

fn parse(text: &str) -> Result<Saved> {
    let saved: Saved = toml::from_str(text.trim_start_matches('\u{FEFF}'))
        .map_err(|error| anyhow::anyhow!("{}", error.message()))?;
    ensure!(saved.version == VERSION, "version {} is that of a later tdc-live", saved.version);
    [&saved.microphone, &saved.speaker].into_iter().try_for_each(|it| Layer::of(it).map(drop))?;
    Ok(saved)
}
