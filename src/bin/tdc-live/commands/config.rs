//! The defaults, the user's config file and the flags, resolved once into checked settings.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tdc_control::Choices;
use tdc_live::{Level, Quality, Settings};
use toml::{Table, Value};

use super::options::{Echo, Layer, Method, Sound, Wiring};
use super::values::{AutoOr, EchoMode};

/// Hundreds of times the shipped config.toml, comments and all.
const LARGEST_BYTES: u64 = 1 << 20;
/// The keys whose values name something, and so cannot be numbers.
const NAMES: [&str; 4] = ["noise", "input", "output", "echo_input"];

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// As they were chosen. A chain is built from [`settings_at`](Self::settings_at).
    pub settings: Settings,
    quality: Quality,
    pub level: Level,
    pub noise: Option<PathBuf>,
    pub input: String,
    pub channel: Option<usize>,
    pub output: String,
    /// In seconds.
    pub buffer: Option<f64>,
    pub echo: EchoMode,
    pub echo_input: String,
    /// The user's file, if one was read.
    pub file: Option<PathBuf>,
}

/// The flags, and the user's file under them.
#[derive(Clone)]
pub struct Sources {
    pub flags: Layer,
    pub own: Layer,
    file: Option<PathBuf>,
}

impl Sources {
    pub fn load(named: Option<&Path>, flags: Layer) -> Result<Self> {
        let (file, own) = read_own(named)?.unzip();
        let this = Self { flags, own: own.unwrap_or_default(), file };
        let mu = this.flags.filter.sound.mu.or(this.own.filter.sound.mu);
        if this.flags.filter.method.dimension.is_some() && mu != Some(0.0) {
            say!("note: --dimension has an effect only with --mu 0");
        }
        Ok(this)
    }

    /// With what is `chosen` over both.
    pub fn config(&self, chosen: &Choices) -> Result<Config> {
        let Self { flags, own, file } = self.clone();
        Config::resolve(Layer::of(chosen)?.over(flags), own, file)
    }
}

impl Config {
    pub fn load(named: Option<&Path>, flags: Layer) -> Result<Self> {
        Sources::load(named, flags)?.config(&Choices::new())
    }

    fn resolve(flags: Layer, own: Layer, file: Option<PathBuf>) -> Result<Self> {
        let flagged_dimension = flags.filter.method.dimension;
        let Layer { filter, devices, echo } = flags.over(own);
        let Sound { quality, mu, gate, floor, gain, agc, voices } = filter.sound;
        let Method { estimator, window, warp, dimension } = filter.method;

        // What nobody chose keeps the library's default.
        let mut settings = Settings::default();
        settings = estimator.map_or(settings, |it| settings.with_estimator(it));
        settings = voices.map_or(settings, |it| settings.with_voices(it)).checked()?;
        settings = mu.map_or(Ok(settings), |it| settings.with_mu(it))?;
        settings = gate.map_or(Ok(settings), |it| settings.with_gate(it))?;
        settings = chosen(floor).map_or(Ok(settings), |it| settings.with_floor_db(it))?;
        settings = chosen(window).map_or(Ok(settings), |it| settings.with_window(it))?;
        settings = warp.map_or(Ok(settings), |it| settings.with_warp(it))?;
        // A file's dimension gives way to a smaller window, as the library's own does.
        if let Some(kept) = flagged_dimension.or(dimension.map(|it| it.min(settings.window()))) {
            settings =
                settings.with_dimension(kept).map_err(|error| anyhow!("{error}, the window"))?;
        }
        let device = |name: Option<String>| name.unwrap_or("default".into());
        Ok(Self {
            settings,
            quality: quality.unwrap_or(Quality::Auto),
            level: Level::default().with_gain_db(gain.unwrap_or(0.0))?.with_agc(agc == Some(true)),
            noise: filter.noise.filter(|path| !path.as_os_str().eq_ignore_ascii_case("none")),
            input: device(devices.input),
            channel: chosen(devices.channel),
            output: device(devices.output),
            buffer: chosen(devices.buffer).map(|ms| ms / 1e3),
            echo: echo.echo.unwrap_or(EchoMode::Auto),
            echo_input: device(echo.echo_input),
            file,
        })
    }

    /// Whether the network is what starts.
    pub fn is_learned(&self) -> bool {
        self.settings_at(Quality::Auto).is_learned()
    }

    /// The settings for a use whose own quality is `usual`.
    pub fn settings_at(&self, usual: Quality) -> Settings {
        let settings = self.settings.with_quality(self.quality);
        settings.with_default_quality(usual).with_noise_profile(self.noise.is_some())
    }

    /// The files that it names or came from, which no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.noise.as_deref().into_iter().chain(self.file.as_deref())
    }
}

fn chosen<T>(option: Option<AutoOr<T>>) -> Option<T> {
    option?.0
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
        let key = given.to_lowercase().replace('-', "_");
        let text = match &value {
            Value::String(text) => text.clone(),
            _ if NAMES.contains(&&*key) => bail!("{given} is {value}, but must be text in quotes"),
            Value::Integer(whole) => whole.to_string(),
            Value::Float(number) => number.to_string(),
            other => other.to_string(),
        };
        ensure!(!text.contains('\u{FFFD}'), "{given} is not UTF-8 text; save the file as UTF-8");
        if key == "noise" {
            let is_none = text.is_empty() || text.eq_ignore_ascii_case("none");
            layer.filter.noise = Some(if is_none { "none".into() } else { beside(folder, &text) });
            continue;
        }
        match layer.set(&key, &text) {
            Some(outcome) => {
                outcome.map_err(|allowed| anyhow!("{given} is {value}, but {allowed}"))?
            }
            None => bail!("unknown key \"{given}\"; the keys are {}", keys().join(", ")),
        }
    }
    Ok(layer)
}

fn keys() -> Vec<&'static str> {
    [Sound::KEYS, Method::KEYS, &["noise"], Wiring::KEYS, Echo::KEYS].concat()
}

fn beside(folder: &Path, name: &str) -> PathBuf {
    name.strip_prefix("~/")
        .zip(dirs::home_dir())
        .map_or_else(|| folder.join(name), |(rest, home)| home.join(rest))
}

/// A file that was named must exist. The usual one need not.
fn read_own(named: Option<&Path>) -> Result<Option<(PathBuf, Layer)>> {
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
        let text = include_str!("../../../../config.toml");
        let resolved = |own| Config::resolve(Layer::default(), own, None).unwrap();
        assert_eq!(resolved(parse(text, Path::new("")).unwrap()), resolved(Layer::default()));
        let mut keys = keys();
        keys.sort();
        assert_eq!(Vec::from_iter(text.parse::<Table>().unwrap().keys()), keys);
    }
}
