//! The user's config file.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tdc_live::settings::{Key, Layer};
use toml::{Table, Value};

/// Hundreds of times the shipped config.toml, comments and all.
const LARGEST_BYTES: u64 = 1 << 20;

/// As a flag would give it.
pub fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Integer(whole) => whole.to_string(),
        Value::Float(number) => number.to_string(),
        other => other.to_string(),
    }
}

/// Each value goes through the parser of its flag.
fn parse(text: &str, folder: &Path) -> Result<Layer> {
    let table = text.parse::<Table>().map_err(|error| {
        let line = error.span().and_then(|at| text.get(..at.end)?.lines().last());
        let advice = "put a path with \\ in single quotes, as in 'C:\\sounds\\room.wav'";
        anyhow!("{error}{}", if line.is_some_and(|line| line.contains('\\')) { advice } else { "" })
    })?;
    let mut layer = Layer::default();
    for (given, value) in table {
        let Some(key) = Key::named(&given) else {
            let keys: Vec<&str> = Key::ALL.iter().map(|key| key.row().name).collect();
            bail!("unknown key \"{given}\"; the keys are {}", keys.join(", "));
        };
        let (is_text, given_text) = (value.is_str(), self::text(&value));
        ensure!(
            is_text || !key.row().takes_a_name(),
            "{given} is {value}, but must be text in quotes"
        );
        ensure!(
            !given_text.contains('\u{FFFD}'),
            "{given} is not UTF-8 text; save the file as UTF-8"
        );
        layer.set(key, &given_text)?;
    }
    layer.noise = layer.noise.map(|path| path.map(|path| beside(folder, &path)));
    Ok(layer)
}

fn beside(folder: &Path, name: &Path) -> PathBuf {
    let in_home = name.strip_prefix("~").ok().zip(dirs::home_dir());
    in_home.map_or_else(|| folder.join(name), |(rest, home)| home.join(rest))
}

/// A file that was named must exist. The usual one need not.
pub fn read(named: Option<&Path>) -> Result<Option<(PathBuf, Layer)>> {
    let usual = || {
        let path = dirs::config_dir()?.join("tdc-live").join("config.toml");
        // Notepad adds an ending of its own, which Windows then hides.
        Some(
            Some(path.with_added_extension("txt"))
                .filter(|it| it.exists() && !path.exists())
                .unwrap_or(path),
        )
    };
    let Some(path) = named.map(Path::to_owned).or_else(usual) else { return Ok(None) };
    let read = || {
        let file = match File::open(&path) {
            Err(error)
                if named.is_none()
                    && matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            file => file?,
        };
        let mut raw = Vec::new();
        file.take(LARGEST_BYTES + 1).read_to_end(&mut raw)?;
        ensure!(
            raw.len() as u64 <= LARGEST_BYTES,
            "it is larger than the limit of 1 MB; is it really the config file?"
        );
        // A byte-order mark selects UTF-16. Bad bytes become U+FFFD, which a comment may hold.
        let (text, ..) = encoding_rs::UTF_8.decode(&raw);
        ensure!(
            !text.contains('\0'),
            "it is neither UTF-8 text nor UTF-16 with a byte-order mark; save it as UTF-8"
        );
        parse(&text, path.parent().unwrap_or(Path::new(""))).map(Some)
    };
    Ok(read()
        .with_context(|| format!("in the config file {}", path.display()))?
        .map(|layer| (path, layer)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_file_has_every_key_at_its_default() {
        let shipped = parse(include_str!("../../../../config.toml"), Path::new("")).unwrap();
        assert_eq!(Vec::from_iter(shipped.keys()), Key::ALL);
        assert_eq!(shipped.chosen(), Layer::default().chosen());
    }
}
