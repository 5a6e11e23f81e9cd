//! From the settings and the devices to one running engine.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use tdc_control::Choices;
use tdc_live::{Layout, Quality};

use crate::commands::config::Sources;
use crate::commands::events::describe;
use crate::commands::overview::Overview;
use crate::commands::recipe::Recipe;
use crate::commands::remembered::{self, Side};
use crate::commands::steering::Steering;
use crate::commands::wiring::Wired;
use crate::engine::{Controls, Event, Plan, Recording, Role, Session};

/// A microphone that may be followed by a better one is run at the second of these rates, if its
/// own is under the first.
const FULL_BAND_RATE: u32 = 44_100;
const USUAL_RATE: u32 = 48_000;

/// One engine's settings, and where they come from.
pub struct Prepared {
    sources: Sources,
    pub chosen: Choices,
    pub recipe: Recipe,
}

impl Prepared {
    /// A virtual device starts with what its `side` remembers, unless a flag says otherwise.
    pub fn new(sources: Sources, side: Option<Side>) -> Result<Self> {
        let mut chosen = side.map(remembered::recall).unwrap_or_default();
        chosen.retain(|key, _| !sources.flags.has(key));
        if !chosen.is_empty() && sources.config(&chosen).is_err() {
            // The tracker and the nearest voice rule each other out, and are the only two that do.
            chosen.retain(|key, _| key != "voices" && key != "estimator");
        }
        Ok(Self { recipe: Recipe::new(sources.config(&chosen)?)?, sources, chosen })
    }

    pub fn start(
        self,
        Wired { role, devices, mute, no_reference, .. }: Wired,
        recording: Option<Recording>,
        duration: Option<f64>,
    ) -> Result<(Session, Steering)> {
        let Self { sources, chosen, recipe } = self;
        let (config, channels, own_rate) =
            (&recipe.config, devices.mixing.channels(), devices.microphone.rate());
        let has_virtual_mic = role == Role::VirtualMicrophone;
        let may_improve = has_virtual_mic || config.input == "default";
        let rate = if own_rate < FULL_BAND_RATE && may_improve { USUAL_RATE } else { own_rate };
        let hears_self =
            role.hears_the_room() && devices.speakers.iter().any(|speaker| speaker.is_audible());
        let has_use = role != Role::Microphone || recording.is_some();
        let usual_quality = if has_use && !hears_self { Quality::High } else { Quality::Fast };
        let settings =
            config.settings_at(usual_quality).with_music_kept(role == Role::VirtualSpeaker);
        let layout = Layout::new(rate, channels).with_reference(if devices.reference.is_some() {
            2
        } else {
            0
        });
        let chain = recipe.chain(&settings, layout)?;

        let controls = Arc::new(Controls::new(&settings, mute));
        controls.gain_db.set(config.level.gain_db());
        controls.agc.store(config.level.agc(), Relaxed);
        controls.fixed.store(config.noise.is_some(), Relaxed);
        // Who hears themselves wears headphones, and their own held vowels would pass for an echo.
        let usually_cancels_echo =
            (has_virtual_mic && !hears_self) || config.echo_input != "default";
        let is_asked = config.echo.is_on(usually_cancels_echo);
        controls.cancels_echo.store(is_asked && devices.reference.is_some(), Relaxed);
        let no_reference = no_reference.filter(|_| is_asked);
        no_reference.iter().for_each(|it| say!("{}", describe(&Event::NoReference(it.clone()))));

        let (built, filter_latency) =
            (chain.denoiser().settings(), chain.latency() as f64 / f64::from(rate));
        let path = recording.as_ref().map(|it| it.path.display().to_string());
        let plan =
            Plan { role, chain, rate, controls: controls.clone(), devices, recording, duration };
        let session = Session::start(plan)?;
        let overview = Overview {
            built: Arc::new(built.into()),
            rate,
            filter_latency,
            recording: path,
            role,
            no_reference,
            controls,
            meters: Arc::clone(&session.meters),
            routing: session.routing.clone(),
        };
        let switchboard = session.switchboard.clone();
        let steering = Steering {
            overview,
            switchboard,
            sources,
            chosen,
            recipe,
            layout,
            usual_quality,
            usually_cancels_echo,
        };
        Ok((session, steering))
    }
}
