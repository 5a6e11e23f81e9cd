//! What `set` has changed on the virtual devices, kept for their next start.
//!
//! The file is TOML: a `version`, and a table for each side, whose values are text as a flag takes it.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use tdc_live::settings::{Key, Layer, Use};
use tdc_media::destination::Destinations;
use tdc_system::memory;
use toml::{Table, Value};

use super::file;

const NAME: &str = "settings.toml";
const VERSION: i64 = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Microphone,
    Speaker,
}

impl Side {
    fn name(self) -> &'static str {
        if self == Self::Speaker { "speaker" } else { "microphone" }
    }

    fn takes(self, key: Key) -> bool {
        key.row().is_for(if self == Self::Speaker { Use::Speaker } else { Use::Call })
    }
}

/// A value that cannot be used costs only itself, and so never has another microphone opened.
pub fn recall(side: Side) -> Layer {
    let (mut layer, Ok(path)) = (Layer::default(), path()) else { return Layer::default() };
    let ((version, saved), shown) = (read(&path), path.display());
    if version > VERSION {
        say!(
            "warning: {shown} is from a later tdc-live, and is left as it is; what this one understands of it is used, but `set` cannot add to it"
        );
    }
    for (name, value) in saved.get(side.name()).and_then(Value::as_table).into_iter().flatten() {
        let key = Key::named(name).filter(|key| side.takes(*key));
        let key = key.with_context(|| format!("the {} has no setting {name:?}", side.name()));
        if let Err(error) = key.and_then(|key| Ok(layer.set(key, &file::text(value))?)) {
            say!(
                "warning: a remembered setting is not used: {error}; correct it in {shown}, or run `tdc-live set --reset`"
            );
        }
    }
    layer
}

/// With `forgets`, all that the side had goes first.
pub fn remember(side: Side, forgets: bool, layer: &Layer) -> Result<()> {
    let path = path()?;
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(&path))?;
        // The two sides may be two processes.
        let lock = File::create(path.with_extension("lock"))?;
        lock.lock()?;
        let (version, mut saved) = read(&path);
        ensure!(
            version <= VERSION,
            "it is from a later tdc-live, and is left as it is; use that one, or remove the file"
        );
        let mut own = match saved.remove(side.name()) {
            Some(Value::Table(own)) if !forgets => own,
            _ => Table::new(),
        };
        let entry = |key: &Key| Some((key.row().name.into(), layer.text(*key)?.into()));
        own.extend(Key::ALL.iter().filter_map(entry));
        saved.extend([("version".into(), VERSION.into()), (side.name().into(), own.into())]);
        let draft = Destinations::new([], true).draft(&path)?;
        draft.file().write_all(toml::to_string(&saved)?.as_bytes())?;
        draft.publish()
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

fn path() -> Result<PathBuf> {
    Ok(memory::folder().context("there is no home folder; set HOME")?.join(NAME))
}

/// Its version, and all of it. What is no such file is set aside, to be neither lost nor in the way.
fn read(path: &Path) -> (i64, Table) {
    let text = match fs::read_to_string(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return (VERSION, Table::new());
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
        (VERSION, Table::new())
    })
}

fn parse(text: &str) -> Result<(i64, Table)> {
    let saved = text.trim_start_matches('\u{FEFF}').parse::<Table>();
    let saved = saved.map_err(|error| anyhow!("{}", error.message()))?;
    Ok((saved.get("version").and_then(Value::as_integer).context("it has no version")?, saved))
}
