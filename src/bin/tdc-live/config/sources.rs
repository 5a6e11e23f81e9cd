//! The flags and the config file, and what of them each virtual device takes.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use tdc_live::settings::{Chosen, Key, Layer, Use};

use super::{file, flags};

/// The flags, and the user's file under them.
#[derive(Clone)]
pub struct Config {
    pub flags: Layer,
    pub own: Layer,
    /// The user's file, if one was read.
    pub file: Option<PathBuf>,
}

impl Config {
    pub fn load(named: Option<&Path>, flags: Layer) -> Result<Self> {
        let (file, own) = file::read(named)?.unzip();
        let this = Self { flags, own: own.unwrap_or_default(), file };
        let settings = this.chosen().resolve(Use::Stream)?.in_force();
        // A file's dimension gives way to a smaller window, but a flag's is a mistake.
        if let Some(dimension) = this.flags.dimension {
            settings.with_dimension(dimension).map_err(|error| anyhow!("{error}, the window"))?;
            if settings.mu() != 0.0 {
                say!("note: --dimension has an effect only with --mu 0");
            }
        }
        Ok(this)
    }

    pub fn layer(&self) -> Layer {
        self.flags.clone().over(self.own.clone())
    }

    pub fn chosen(&self) -> Chosen {
        self.layer().chosen()
    }

    /// The files that it names or came from, which no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let noise = self.flags.noise.as_ref().or(self.own.noise.as_ref());
        noise.and_then(Option::as_deref).into_iter().chain(self.file.as_deref())
    }

    /// For a virtual microphone. It plays only where a flag asks for that.
    pub fn for_virtual_mic(mut self) -> Self {
        self.flags.output.get_or_insert("none".into());
        self
    }

    /// For a virtual speaker. The file describes the microphone, and so do the flags if there is one.
    pub fn for_virtual_speaker(mut self, has_microphone: bool) -> Result<Self> {
        let is_shared = |key: Key| key.row().is_shared();
        if has_microphone {
            // There --output is for hearing yourself.
            if self.flags.output.is_some() || self.own.output.as_deref() == Some("none") {
                self.flags.output = Some("default".into());
            }
            self.flags = self.flags.only(is_shared);
        } else if let Some(key) = self.flags.keys().find(|key| !key.row().is_for(Use::Speaker)) {
            let flag = flags::flag(key);
            bail!(
                "--{flag} is for a microphone, and --virtual-speaker alone uses none; add --virtual-mic, or leave it out"
            );
        }
        Ok(Self { own: self.own.only(is_shared), ..self })
    }
}
