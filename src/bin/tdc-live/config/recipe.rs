//! From resolved settings to a chain, with the recording of `--noise` measured once for all of them.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use tdc_live::settings::{Chosen, Resolved};
use tdc_live::{Chain, Layout, NoiseProfile};
use tdc_media::Reader;

#[derive(Clone, Default)]
pub struct Recipe {
    profile: Option<Arc<NoiseProfile>>,
}

impl Recipe {
    pub fn new(chosen: &Chosen) -> Result<Self> {
        let profile = chosen.noise.as_deref().map(|path| {
            measure(path).with_context(|| format!("cannot use {} as the noise", path.display()))
        });
        Ok(Self { profile: profile.transpose()?.map(Arc::new) })
    }

    pub fn chain(&self, resolved: &Resolved, layout: Layout) -> Result<Chain> {
        let mut chain = Chain::new(&resolved.settings, layout).map_err(beyond_limits)?;
        chain.set_level(resolved.level);
        if let Some(profile) = self.profile.as_ref().filter(|_| resolved.has_noise_profile) {
            chain.set_noise(profile)?;
        }
        log::info!("{layout:?}, {:?}", chain.denoiser().settings());
        Ok(chain)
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

pub fn beyond_limits(error: tdc_live::Error) -> anyhow::Error {
    anyhow!("{error}; convert it first, as with ffmpeg's -ar or -ac")
}
