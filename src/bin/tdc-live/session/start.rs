//! From the flags and the config to running engines.

use anyhow::{Result, ensure};
use tdc_live::settings::Key;
use tdc_media::destination::Destinations;

use super::steering::{NO_ROUTE, Steering};
use super::wiring;
use crate::config::Config;
use crate::config::arguments::Live;
use crate::config::recipe::Recipe;
use crate::config::remembered::Side;
use crate::config::stack::Stack;
use crate::engine::Recording;

/// All that can be checked before a device is touched.
pub struct Plan {
    live: Live,
    microphone: Option<(Config, Recipe)>,
    speaker: Option<Config>,
    recording: Option<Recording>,
    /// Where the config file has the user listen.
    pub usual_output: String,
}

impl Plan {
    pub fn new(config: Config, live: Live, force: bool) -> Result<Self> {
        let has_microphone = live.virtual_mic || !live.virtual_speaker;
        ensure!(
            has_microphone || (live.record.is_none() && !live.demo),
            "--virtual-speaker alone uses no microphone; add --virtual-mic, or leave out --record and --demo"
        );
        ensure!(
            config.flags.route != Some(true) || (live.virtual_mic && cfg!(target_os = "linux")),
            NO_ROUTE
        );
        let speaker =
            live.virtual_speaker.then(|| config.clone().for_virtual_speaker(has_microphone));
        let (destinations, bits) =
            (Destinations::new(config.inputs(), force), live.bits.unwrap_or(16));
        let recording = live.record.clone().map(|path| Recording::new(path, bits, destinations));
        let (speaker, recording) = (speaker.transpose()?, recording.transpose()?);
        let usual_output = config.own.clone().chosen().output;
        let recipe = has_microphone.then(|| Recipe::new(&config.chosen())).transpose()?;
        let config = if live.virtual_mic { config.for_virtual_mic() } else { config };
        Ok(Self {
            microphone: recipe.map(|it| (config, it)),
            speaker,
            recording,
            usual_output,
            live,
        })
    }

    /// The microphone's engine comes first. If one fails, dropping the other closes it.
    pub fn start(self, loops_demo: bool) -> Result<Vec<Steering>> {
        let Self { mut live, microphone, speaker, recording, .. } = self;
        let mut engines = Vec::new();
        if let Some(config) = speaker {
            let stack = Stack::new(&config, Some(Side::Speaker));
            let wired = wiring::for_virtual_speaker(&live, &stack.chosen())?;
            engines.push(Steering::start(stack, Recipe::default(), wired, None, live.duration)?);
        } else {
            wiring::clear_dead_speaker();
        }
        if let Some((config, recipe)) = microphone {
            let stack = Stack::new(&config, live.virtual_mic.then_some(Side::Microphone));
            // No other microphone is opened in place of one that was chosen, and may be plugged in later.
            live.wait |= stack.remembers(Key::Input);
            let wired = wiring::for_microphone(&live, &stack)?;
            let duration = live.duration.or(wired.clip_seconds.filter(|_| !loops_demo));
            engines.insert(0, Steering::start(stack, recipe, wired, recording, duration)?);
        }
        Ok(engines)
    }
}
