//! Settings in three layers: the built-in config.toml, the user's own, and flags.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tdc_live::{Settings, Warp};
use toml::{Table, Value};

use super::arguments::Filter;
use super::values::{self, AutoOr};
use super::text;

const BUILT_IN: &str = include_str!("../../../../config.toml");
/// Hundreds of times the built-in file, comments and all.
const LARGEST_BYTES: u64 = 1 << 20;
const BUFFER_MS: std::ops::RangeInclusive<f64> = 2.0..=300.0;

/// One source of settings. What it leaves out falls to the layer below.
#[derive(Clone, Default)]
pub struct Layer {
    pub filter: Filter,
    pub input: Option<String>,
    pub output: Option<String>,
    pub buffer: Option<AutoOr<f64>>,
}

pub struct Config {
    pub settings: Settings,
    pub noise: Option<PathBuf>,
    pub input: String,
    pub output: String,
    /// In seconds.
    pub buffer: Option<f64>,
    /// The user's file, if one was read.
    pub file: Option<PathBuf>,
}

impl Config {
    pub fn load(named: Option<&Path>, flags: Layer) -> Result<Self> {
        let (file, own) = read_own(named)?.unzip();
        flags.check()?;
        let dimension_is_idle = flags.filter.dimension.is_some();
        let chosen = flags.over(own.unwrap_or_default());
        let settings = settings(&chosen.filter)?;
        if dimension_is_idle && settings.mu() != 0.0 {
            say!("note: --dimension has an effect only with --mu 0");
        }
        let all = chosen.over(Layer::parse(BUILT_IN, Path::new(""))?);
        Ok(Self {
            settings,
            noise: all.filter.noise.filter(|path| !path.as_os_str().eq_ignore_ascii_case("none")),
            input: device(all.input),
            output: device(all.output),
            buffer: all.buffer.and_then(|buffer| buffer.0).map(|ms| ms / 1e3),
            file,
        })
    }

    /// The files that it names or came from, which no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.noise.as_deref().into_iter().chain(self.file.as_deref())
    }
}

impl Filter {
    pub fn over(self, below: Self) -> Self {
        Self {
            mu: self.mu.or(below.mu),
            window: self.window.or(below.window),
            warp: self.warp.or(below.warp),
            estimator: self.estimator.or(below.estimator),
            floor: self.floor.or(below.floor),
            dimension: self.dimension.or(below.dimension),
            noise: self.noise.or(below.noise),
        }
    }
}

impl Layer {
    fn over(self, below: Self) -> Self {
        Self {
            filter: self.filter.over(below.filter),
            input: self.input.or(below.input),
            output: self.output.or(below.output),
            buffer: self.buffer.or(below.buffer),
        }
    }

    /// Each value alone. Whether the dimension fits the window depends on the other layers.
    fn check(&self) -> Result<()> {
        settings(&Filter { dimension: None, ..self.filter.clone() })?;
        if let Some(dimension) = self.filter.dimension {
            ensure!(dimension >= 1, "dimension is {dimension}, but must be from 1 to the window");
        }
        if let Some(AutoOr(Some(ms))) = self.buffer {
            ensure!(
                BUFFER_MS.contains(&ms),
                "buffer is {ms}, but must be auto, or from {} to {} ms",
                BUFFER_MS.start(),
                BUFFER_MS.end()
            );
        }
        for (name, device) in [("input", &self.input), ("output", &self.output)] {
            ensure!(
                device.as_deref() != Some(""),
                "{name} is empty, but must be default or a name from `tdc-live devices`"
            );
        }
        Ok(())
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        let mut layer = Self::default();
        let table = text.parse::<Table>().map_err(|error| {
            let has_path = error
                .span()
                .and_then(|at| text.get(..at.end)?.lines().last())
                .is_some_and(|line| line.contains('\\'));
            anyhow!(
                "{error}{}",
                if has_path {
                    "put a path with \\ in single quotes, as in 'C:\\sounds\\room.wav'"
                } else {
                    ""
                }
            )
        });
        for (key, value) in table? {
            let wrong = |allowed: &str| anyhow!("{key} is {value}, but must be {allowed}");
            let number = value.as_float().or(value.as_integer().map(|whole| whole as f64));
            let whole = number.filter(|number| number.fract() == 0.0).map(|number| number as i64);
            let words = || value.as_str().ok_or_else(|| wrong("text in quotes"));
            let or_word = |parse: fn(&str) -> Result<AutoOr<f64>, &'static str>| match &value {
                Value::String(word) => parse(word).ok(),
                _ => number.map(|number| AutoOr(Some(number))),
            };
            let filter = &mut layer.filter;
            match key.to_lowercase().as_str() {
                "mu" => filter.mu = Some(number.ok_or_else(|| wrong("a number from 0 to 100"))?),
                "window" => {
                    filter.window =
                        Some(whole.ok_or_else(|| wrong("a whole number from 2 to 512"))?)
                }
                "warp" => {
                    filter.warp = Some(
                        or_word(values::warp)
                            .ok_or_else(|| wrong("\"bark\", or a number from 0 to 0.95"))?,
                    )
                }
                "floor" => {
                    filter.floor = Some(
                        or_word(str::parse)
                            .ok_or_else(|| wrong("\"auto\", or a number from -100 to 0"))?,
                    )
                }
                "estimator" => {
                    let chosen = value.as_str().and_then(|word| values::estimator(word).ok());
                    filter.estimator =
                        Some(chosen.ok_or_else(|| wrong("\"auto\", \"learned\" or \"tracker\""))?)
                }
                "dimension" => {
                    filter.dimension =
                        Some(whole.ok_or_else(|| wrong("a whole number from 1 to the window"))?)
                }
                "noise" => {
                    filter.noise =
                        Some(if words()?.is_empty() || words()?.eq_ignore_ascii_case("none") {
                            "none".into()
                        } else {
                            beside(folder, words()?)
                        })
                }
                "input" => layer.input = Some(words()?.into()),
                "output" => layer.output = Some(words()?.into()),
                "buffer" => {
                    layer.buffer = Some(
                        or_word(str::parse)
                            .ok_or_else(|| wrong("\"auto\", or a number of milliseconds"))?,
                    )
                }
                _ => {
                    let known: Vec<String> =
                        BUILT_IN.parse::<Table>()?.into_iter().map(|(key, _)| key).collect();
                    bail!("unknown key \"{key}\"; the keys are {}", known.join(", "));
                }
            }
        }
        layer.check()?;
        Ok(layer)
    }
}

/// The library's defaults are the built-in layer's.
fn settings(filter: &Filter) -> Result<Settings> {
    let mut settings = Settings::default();
    if let Some(mu) = filter.mu {
        settings = settings.with_mu(mu)?;
    }
    if let Some(window) = filter.window {
        settings = settings.with_window(
            window
                .try_into()
                .map_err(|_| anyhow!("window is {window}, but must be from 2 to 512"))?,
        )?;
    }
    if let Some(AutoOr(warp)) = filter.warp {
        settings = settings.with_warp(warp.map_or(Warp::Bark, Warp::Coefficient))?;
    }
    if let Some(estimator) = filter.estimator {
        settings = settings.with_estimator(estimator);
    }
    if let Some(AutoOr(Some(floor))) = filter.floor {
        settings = settings.with_floor_db(floor)?;
    }
    if let Some(dimension) = filter.dimension {
        settings = settings
            .with_dimension(dimension.try_into()?)
            .map_err(|error| anyhow!("{error}, the window"))?;
    }
    Ok(settings)
}

/// The words `default` and `none` in any case. A device's own name stays as it is.
fn device(name: Option<String>) -> String {
    let name = name.unwrap_or_default();
    let word = ["default", "none"].into_iter().find(|word| word.eq_ignore_ascii_case(&name));
    word.map_or(name, String::from)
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
        let (mut raw, mut bytes) = (Vec::new(), Vec::new());
        file.take(LARGEST_BYTES + 1).read_to_end(&mut raw)?;
        ensure!(
            raw.len() as u64 <= LARGEST_BYTES,
            "it is larger than the limit of 1 MB; is it really the config file?"
        );
        text::decoded(&raw[..])?.read_to_end(&mut bytes)?;
        Layer::parse(&text::lenient(&bytes), path.parent().unwrap_or(Path::new(""))).map(Some)
    };
    Ok(read()
        .with_context(|| format!("in the config file {}", path.display()))?
        .map(|layer| (path, layer)))
}
