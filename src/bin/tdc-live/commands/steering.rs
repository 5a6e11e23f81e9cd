//! Carries out what `set` and the window ask of one running engine.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, ensure};
use tdc_control::{Choices, Request};
use tdc_live::{Layout, Quality};

use super::config::{Config, Sources};
use super::overview::Overview;
use super::recipe::Recipe;
use super::remembered::{self, Side};
use super::wiring;
use crate::engine::{Role, Switchboard};

pub struct Steering {
    pub overview: Overview,
    pub switchboard: Switchboard,
    pub sources: Sources,
    /// What was remembered or has been set, which lies over the sources.
    pub chosen: Choices,
    /// Its config is what all of those come to.
    pub recipe: Recipe,
    pub layout: Layout,
    /// What `auto` stands for on this run.
    pub usual_quality: Quality,
    pub usually_cancels_echo: bool,
}

impl Steering {
    /// The side that it remembers as, if it runs a virtual device.
    pub fn side(&self) -> Option<Side> {
        match self.overview.role {
            Role::VirtualMicrophone => Some(Side::Microphone),
            Role::VirtualSpeaker => Some(Side::Speaker),
            Role::Microphone | Role::Player => None,
        }
    }

    /// A request that is refused changes nothing.
    pub fn obey(&mut self, request: &Request) -> Result<()> {
        let mut asked = self.spelled_out(&request.set)?;
        if request.reset || !asked.is_empty() {
            self.change(request.reset, &mut asked)?;
        }
        let controls = &self.overview.controls;
        request.mute.inspect(|switch| controls.mute.change(|is_on| switch.apply(is_on)));
        let bypassed = &controls.bypassed;
        request.bypass.inspect(|it| bypassed.store(it.apply(bypassed.load(Relaxed)), Relaxed));
        match self.side() {
            Some(side) if request.reset || !asked.is_empty() => {
                remembered::remember(side, request.reset, &asked)
                    .context("it is changed, but only until tdc-live stops")
            }
            _ => Ok(()),
        }
    }

    /// With each `toggle` as `on` or `off`.
    fn spelled_out(&self, asked: &Choices) -> Result<Choices> {
        let (mut asked, controls) = (asked.clone(), &self.overview.controls);
        for (key, flag) in [("agc", &controls.agc), ("echo", &controls.cancels_echo)] {
            if let Some(text) = asked.get_mut(key).filter(|text| *text == "toggle") {
                *text = if flag.load(Relaxed) { "off" } else { "on" }.into();
            }
        }
        ensure!(
            self.overview.role != Role::VirtualSpeaker
                || !(asked.contains_key("input") || asked.contains_key("echo")),
            "the virtual speaker has no microphone, and so no --input or --echo"
        );
        ensure!(
            asked.get("echo").is_none_or(|it| it != "on") || self.overview.has_reference(),
            "it cannot hear what the speaker plays, so it cannot cancel echo; start it with --echo-input"
        );
        Ok(asked)
    }

    /// Only the settings that are named change, since the screen's keys may have moved the others.
    fn change(&mut self, resets: bool, asked: &mut Choices) -> Result<()> {
        let mut chosen = if resets { Choices::new() } else { self.chosen.clone() };
        chosen.extend(asked.clone());
        let has = |key: &str| asked.contains_key(key) || (resets && self.chosen.contains_key(key));
        let changed: Vec<&str> = Self::KEYS.into_iter().filter(|key| has(key)).collect();
        let mut config = self.sources.config(&chosen)?;
        let now = self.overview.controls.settings();
        let voices = if has("voices") { config.settings.voices() } else { now.voices() };
        config.settings = config.settings.with_voices(voices).checked()?;
        if has("input") {
            let (microphone, id) = wiring::another_microphone(&config.input, &self.overview)?;
            self.switchboard.change_input(microphone)?;
            // A part of a name may fit another device tomorrow.
            for choices in [&mut *asked, &mut chosen] {
                choices.entry("input".into()).and_modify(|name| name.clone_from(&id));
            }
            config.input = id;
        }
        changed.iter().for_each(|key| self.apply(key, &config));
        (self.chosen, self.recipe.config) = (chosen, config);
        if changed.iter().any(|key| ["quality", "estimator", "voices"].contains(key)) {
            self.rebuild()?;
        }
        Ok(())
    }

    /// Those that can change as it runs.
    pub const KEYS: [&str; 10] =
        ["quality", "mu", "gate", "floor", "gain", "agc", "voices", "estimator", "input", "echo"];

    fn apply(&self, key: &str, Config { settings, level, echo, .. }: &Config) {
        let controls = &self.overview.controls;
        match key {
            "mu" => controls.mu.set(settings.mu()),
            "gate" => controls.set_gate(settings.gate()),
            "floor" => controls.set_floor_db(settings.chosen_floor_db()),
            "gain" => controls.gain_db.set(level.gain_db()),
            "agc" => controls.agc.store(level.agc(), Relaxed),
            "voices" => controls.set_voices(settings.voices()),
            "estimator" => controls.set_estimator(settings.estimator()),
            "echo" => {
                let is_on = echo.is_on(self.usually_cancels_echo);
                controls.cancels_echo.store(is_on && self.overview.has_reference(), Relaxed);
            }
            _ => {}
        }
    }

    /// The quality and the window are built into a chain, and the estimator has a say in both.
    fn rebuild(&self) -> Result<()> {
        let (usual, controls) =
            (self.recipe.config.settings_at(self.usual_quality), &self.overview.controls);
        let mut chain = self.recipe.chain(&usual.adjusted(&controls.settings()), self.layout)?;
        if !controls.fixed.load(Relaxed) {
            chain.denoisers_mut().for_each(tdc_live::Denoiser::relearn_noise);
        }
        let (built, before) = (chain.denoiser().settings(), self.overview.in_force());
        if (built.quality(), built.window()) != (before.quality(), before.window()) {
            self.switchboard.change_chain(chain)?;
            self.overview.set_built(built);
        }
        Ok(())
    }
}
