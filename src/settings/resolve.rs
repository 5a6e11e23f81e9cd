//! From what was chosen, and what it is for, to what a chain runs with.

use super::table::Chosen;
use super::uses::Use;
use crate::denoiser::{Settings, Voices};
use crate::error::Error;
use crate::level::Level;

/// What a [`Chain`](crate::Chain) runs with, and a live run around it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Resolved {
    /// For the denoiser. An estimator that is still `Auto` is the network, which may spare music.
    pub settings: Settings,
    /// For the level control.
    pub level: Level,
    /// Whether the noise is that of a recording.
    pub has_noise_profile: bool,
    /// Whether echo is cancelled, if there is a reference.
    pub cancels_echo: bool,
    /// Whether programs are moved to the virtual microphone, if there is one.
    pub routes: bool,
}

impl Chosen {
    /// Decides what each `auto` stands for in this use.
    pub fn resolve(&self, purpose: Use) -> Result<Resolved, Error> {
        // Every key is named, so that a new one does not compile until it has a meaning here.
        let Self {
            quality,
            mu,
            gate,
            floor,
            gain,
            agc,
            voices,
            estimator,
            window,
            warp,
            dimension,
            ref noise,
            echo,
            route,
            ref echo_input,
            // These are for whoever opens the devices.
            input: _,
            channel: _,
            output: _,
            buffer: _,
        } = *self;
        let is_speaker = purpose == Use::Speaker;
        let has_noise_profile = noise.is_some() && !is_speaker;
        let mut settings = Settings::default()
            .with_quality(quality)
            .with_default_quality(purpose.quality())
            .with_estimator(estimator)
            .with_voices(if is_speaker { Voices::All } else { voices })
            .with_music_kept(is_speaker)
            .with_noise_profile(has_noise_profile)
            .with_mu(mu)?
            .with_gate(gate)?
            .with_warp(warp)?;
        settings = floor.map_or(Ok(settings), |db| settings.with_floor_db(db))?;
        settings = window.map_or(Ok(settings), |it| settings.with_window(it))?;
        settings = settings.with_dimension(dimension.min(settings.window()))?.checked()?;
        Ok(Resolved {
            settings: if settings.is_learned() { settings } else { settings.resolved() },
            level: Level::default().with_gain_db(gain)?.with_agc(agc),
            has_noise_profile,
            routes: route,
            // Who hears themselves wears headphones, and their own held vowels would pass for an echo.
            cancels_echo: !is_speaker
                && echo.unwrap_or(purpose == Use::Call || echo_input != "default"),
        })
    }
}

impl Resolved {
    /// The settings that a denoiser [has](crate::Denoiser::settings) once it is built with these.
    pub fn in_force(&self) -> Settings {
        self.settings.built().resolved()
    }

    /// Whether a chain that was built with `self` can be adjusted to `other`, or another is needed.
    pub fn adjusts_to(&self, other: &Self) -> bool {
        let wanted = other.in_force();
        self.has_noise_profile == other.has_noise_profile
            && self.in_force().adjusted(&wanted) == wanted
    }
}
