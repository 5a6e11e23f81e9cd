//! `--noise`: a recording of the room, and the denoisers that start from it.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use tdc_live::{Denoiser, Estimator, NoiseProfile, Settings};

use super::config::Config;
use tdc_media::Reader;

/// The settings, with the noise recording already measured.
pub struct Room {
    settings: Settings,
    profile: Option<NoiseProfile>,
}

impl Room {
    pub fn new(config: &Config) -> Result<Self> {
        let profile = config.noise.as_deref().map(|path| {
            measure(path).with_context(|| format!("cannot use {} as the noise", path.display()))
        });
        Ok(Self { settings: config.settings, profile: profile.transpose()? })
    }

    /// Whether it is left to the program to choose the network, and nothing has ruled that out.
    pub fn leaves_choice(&self) -> bool {
        self.settings.estimator() == Estimator::Auto
            && self.settings.mu() > 0.0
            && self.profile.is_none()
    }

    pub fn denoiser(&self, rate: u32, channels: usize) -> Result<Denoiser> {
        let mut denoiser =
            Denoiser::with_channels(&self.settings, rate, channels).map_err(beyond_limits)?;
        if let Some(profile) = &self.profile {
            denoiser.set_noise(profile)?;
        }
        Ok(denoiser)
    }
}

fn measure(path: &Path) -> Result<NoiseProfile> {
    let mut reader = Reader::open(path, None)?;
    let mut profile =
        NoiseProfile::new(reader.format().rate, reader.format().channels).map_err(beyond_limits)?;
    let mut samples = Vec::new();
    while reader.read(&mut samples)? {
        profile.add(&samples);
    }
    ensure!(!profile.is_empty(), "{}; record a few seconds of the room", tdc_live::Error::NoNoise);
    if let Some(warning) = reader.warning() {
        say!("warning: {}: {warning}", path.display());
    }
    Ok(profile)
}

fn beyond_limits(error: tdc_live::Error) -> anyhow::Error {
    anyhow!("{error}; convert it first, as with ffmpeg's -ar or -ac")
}
