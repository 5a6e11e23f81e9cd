//! The layers of one engine's settings: config < remembered < flags < live changes.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use tdc_live::settings::{Chosen, Key, Layer, Use};

use super::remembered::{self, Side};
use super::sources::Config;

#[derive(Clone)]
pub struct Stack {
    /// The flags over the config file.
    base: Layer,
    /// What was remembered and has no flag, and what has been set since.
    changed: Layer,
    /// Those of its keys that the next start has too.
    remembered: BTreeSet<Key>,
    /// What it remembers as, if it is for a virtual device.
    pub side: Option<Side>,
}

impl Stack {
    pub fn new(config: &Config, side: Option<Side>) -> Self {
        let (base, recalled) = (config.layer(), side.map(remembered::recall).unwrap_or_default());
        let mut changed = recalled.only(|key| config.flags.text(key).is_none());
        if changed.clone().over(base.clone()).chosen().resolve(Use::Stream).is_err() {
            // The tracker and the nearest voice rule each other out, and are the only two that do.
            changed = changed.only(|key| key != Key::Voices && key != Key::Estimator);
        }
        Self { base, remembered: changed.keys().collect(), changed, side }
    }

    pub fn chosen(&self) -> Chosen {
        self.changed.clone().over(self.base.clone()).chosen()
    }

    pub fn remembers(&self, key: Key) -> bool {
        self.remembered.contains(&key)
    }

    /// With `resets`, all earlier changes go first.
    pub fn with(mut self, resets: bool, asked: &Layer) -> Self {
        self.changed = asked.clone().over(self.changed.only(|_| !resets));
        self.remembered.retain(|key| !resets && asked.text(*key).is_none());
        self
    }

    /// Keeps such a change for the next start, if this is for a virtual device.
    pub fn remember(&mut self, resets: bool, asked: &Layer) -> Result<()> {
        if let Some(side) = self.side.filter(|_| resets || *asked != Layer::default()) {
            remembered::remember(side, resets, asked)
                .context("it is changed, but only until tdc-live stops")?;
            self.remembered.extend(asked.keys());
        }
        Ok(())
    }

    /// The keys in force that the next start has too, such as `mu` and `speaker.quality`.
    pub fn remembered(&self) -> Vec<String> {
        let side = if self.side == Some(Side::Speaker) { "speaker." } else { "" };
        let names: BTreeSet<&str> = self.remembered.iter().map(|key| key.row().name).collect();
        names.into_iter().map(|name| format!("{side}{name}")).collect()
    }
}
