//! One engine and its settings. A change goes one way: layers, chosen, resolved, engine.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use tdc_control::Change;
use tdc_devices::Mute;
use tdc_live::Layout;
use tdc_live::settings::{Key, Layer, Resolved, Use};

use super::pairs;
use super::wiring::{self, Wired};
use crate::config::recipe::Recipe;
use crate::config::stack::Stack;
use crate::engine::{Controls, Event, Plan, Recording, Role, Running};
use crate::words::describe;

/// A microphone that may be followed by a better one is run at the second of these rates, if its
/// own is under the first.
const FULL_BAND_RATE: u32 = 44_100;
const USUAL_RATE: u32 = 48_000;

pub const NO_ROUTE: &str =
    "--route moves programs to a virtual microphone, and so needs --virtual-mic, on Linux";

pub struct Steering {
    pub engine: Running,
    pub role: Role,
    pub purpose: Use,
    pub stack: Stack,
    pub recipe: Recipe,
    pub mute: Arc<Mute>,
    pub rate: u32,
    /// In seconds, of the first chain.
    pub filter_latency: f64,
    pub recording: Option<String>,
    /// Why the speaker cannot be heard as a reference.
    pub no_reference: Option<String>,
    /// As the engine last got them. Only `publish` writes this.
    controls: Controls,
    layout: Layout,
}

impl Steering {
    pub fn start(
        stack: Stack,
        recipe: Recipe,
        Wired { role, mut devices, mute, no_reference, .. }: Wired,
        recording: Option<Recording>,
        duration: Option<f64>,
    ) -> Result<Self> {
        let (chosen, own_rate) = (stack.chosen(), devices.microphone.rate());
        if devices.buffer.is_none() {
            devices.needed = pairs::needed_by(&devices);
        }
        let may_improve = role == Role::VirtualMicrophone || chosen.input == "default";
        let rate = if own_rate < FULL_BAND_RATE && may_improve { USUAL_RATE } else { own_rate };
        let purpose = match role {
            Role::VirtualSpeaker => Use::Speaker,
            _ if devices.speakers.iter().any(|speaker| speaker.is_audible()) => Use::Monitor,
            Role::VirtualMicrophone => Use::Call,
            _ if recording.is_some() => Use::Take,
            _ => Use::Monitor,
        };
        let layout = Layout::new(rate, devices.mixing.channels())
            .with_reference(2 * usize::from(devices.reference.is_some()));
        let controls = Controls { resolved: chosen.resolve(purpose)?, ..Controls::default() };
        let chain = recipe.chain(&controls.resolved, layout)?;
        if let Some(cause) = no_reference.clone().filter(|_| controls.resolved.cancels_echo) {
            say!("{}", describe(&Event::NoReference(cause)));
        }
        Ok(Self {
            filter_latency: chain.latency() as f64 / f64::from(rate),
            recording: recording.as_ref().map(|it| it.path.display().to_string()),
            mute: Arc::clone(&mute),
            engine: Running::start(Plan {
                role,
                chain,
                rate,
                controls,
                mute,
                devices,
                recording,
                duration,
            })?,
            role,
            purpose,
            stack,
            recipe,
            rate,
            no_reference,
            controls,
            layout,
        })
    }

    pub fn controls(&self) -> &Controls {
        &self.controls
    }

    pub fn has_reference(&self) -> bool {
        self.engine.routing.get().reference.is_some()
    }

    pub fn expect_echo(&mut self, expected_echo: Option<Duration>) {
        self.publish(Controls { expected_echo, ..self.controls });
    }

    pub fn set_watched(&mut self, is_watched: bool) {
        if self.controls.is_watched != is_watched {
            self.publish(Controls { is_watched, ..self.controls });
        }
    }

    /// All that can fail comes first, so changes that are refused change nothing.
    pub fn change(&mut self, changes: &[Change], remembers: bool) -> Result<()> {
        let (mut controls, mut asked) = (self.controls, Layer::default());
        let (mut resets, mut mute) = (false, None);
        for change in changes {
            match change {
                Change::Set(name, text) => asked.set(self.key(name)?, text)?,
                Change::Toggle(name) => {
                    let key = self.key(name)?;
                    asked.set(key, if self.is_on(key) { "off" } else { "on" })?
                }
                Change::Reset => (resets, asked) = (true, Layer::default()),
                Change::Mute(switch) => mute = Some(*switch),
                Change::Bypass(switch) => controls.bypassed = switch.apply(controls.bypassed),
                Change::Freeze(switch) => controls.frozen = switch.apply(controls.frozen),
                Change::Relearn => {
                    (controls.frozen, asked.noise) = (false, Some(None));
                    controls.relearnings += 1;
                }
            }
        }
        ensure!(
            asked.echo != Some(Some(true)) || self.has_reference(),
            "it cannot hear what the speaker plays, so it cannot cancel echo; start it with --echo-input"
        );
        ensure!(
            asked.route != Some(true)
                || (cfg!(target_os = "linux") && self.engine.routing.get().listeners.is_some()),
            NO_ROUTE
        );
        let chosen = self.stack.clone().with(resets, &asked).chosen();
        controls.resolved = chosen.resolve(self.purpose)?;
        controls.frozen &= !controls.resolved.has_noise_profile;
        let chain = self.another_chain(&controls.resolved).transpose()?;
        if asked.input.is_some() || chosen.input != self.stack.chosen().input {
            let (microphone, id) =
                wiring::another_microphone(&chosen.input, self.role, &self.engine)?;
            self.engine.switchboard.change_input(microphone)?;
            // A part of a name may fit another device tomorrow.
            asked.input = asked.input.and(Some(id));
        }

        self.stack = self.stack.clone().with(resets, &asked);
        self.publish(controls);
        let muted = mute.map_or(Ok(()), |switch| self.mute.change(|is_on| switch.apply(is_on)));
        chain.map(|chain| self.engine.switchboard.change_chain(chain)).transpose()?;
        if remembers {
            self.stack.remember(resets, &asked.only(|key| key.row().is_live))?;
        }
        muted
    }

    fn another_chain(&self, resolved: &Resolved) -> Option<Result<tdc_live::Chain>> {
        (!self.controls.resolved.adjusts_to(resolved))
            .then(|| self.recipe.chain(resolved, self.layout))
    }

    fn publish(&mut self, controls: Controls) {
        self.controls = controls;
        self.engine.switchboard.publish(controls);
    }

    /// The key with this name, if it can be changed here.
    fn key(&self, name: &str) -> Result<Key> {
        let key = Key::named(name).with_context(|| format!("there is no setting {name:?}"))?;
        ensure!(key.row().is_live, "{name} can be set only at the start");
        if !key.row().is_for(self.purpose) {
            bail!("--{name} is for the microphone, and the virtual speaker has none; leave it out");
        }
        Ok(key)
    }

    fn is_on(&self, key: Key) -> bool {
        match key {
            Key::Echo => self.controls.resolved.cancels_echo && self.has_reference(),
            _ => self.stack.chosen().text(key) == "on",
        }
    }
}
