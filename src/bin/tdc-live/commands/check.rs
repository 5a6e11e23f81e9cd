//! `tdc-live check`: five seconds of the microphone, before and after, and what they show.

mod runs;
mod tape;

use std::io::Write;

use anyhow::{Context, Result, ensure};
use tdc_devices::{self as devices, Direction, Microphone};
use tdc_live::{Chain, LatencyTrim, Layout, Quality};
use tdc_system::ZEROS_CAUSE;

use super::arguments::{Check, Common};
use super::config::Config;
use super::demo;
use super::listen::clear_dead_speaker;
use super::options::Layer;
use super::recipe::Recipe;
use super::wiring::NO_MICROPHONE;
use crate::engine::Mixing;
use runs::Runs;

const SECONDS: f64 = 5.0;
/// Speech under this, in dBFS, is too quiet for a call.
const QUIET_DB: f32 = -42.0;
/// Less speech than this, in seconds, is none.
const LEAST_SPEECH: f32 = 0.3;

pub fn run(flags: Layer, check: Check, common: Common, text: &mut impl Write) -> Result<()> {
    let recipe = Recipe::new(Config::load(common.config.as_deref(), flags)?)?;
    let config = &recipe.config;
    clear_dead_speaker();
    let input = (!check.demo)
        .then(|| devices::find(Direction::Input, &config.input)?.context(NO_MICROPHONE));
    let input = input.transpose()?;
    let microphone = || -> Result<Microphone> {
        match input.clone() {
            Some(entry) => devices::microphone(entry, false),
            None => Ok(Box::new(demo::microphone()?)),
        }
    };
    let output = Some(&config.output).filter(|name| *name != "none");
    let output = output.map(|name| devices::find(Direction::Output, name)).transpose()?.flatten();
    let speaker = output.clone().map(devices::speaker).transpose()?;

    let first = microphone()?;
    let (rate, name, settings) = (first.rate(), first.name(), config.settings_at(Quality::High));
    let chain = recipe.chain(&settings, Layout::new(rate, 1))?;
    let mixing = config.channel.map_or(Mixing::BySpeech, Mixing::Channel);
    let runs = Runs { settings, rate, mixing, buffer: config.buffer };
    say!("Recording {name} for five seconds. Say something, with a pause in it.");
    let (raw, clipped) = runs.record(first, SECONDS)?;
    ensure!(raw.len() > rate as usize, "no signal: {name} gives no sound");
    ensure!(
        raw.iter().any(|sample| *sample != 0.0),
        "no signal: {name} gives only zeros; {ZEROS_CAUSE}"
    );
    let cleaned = Cleaned::new(chain, &raw);
    let echo = match speaker.zip(output) {
        Some((speaker, entry)) => {
            say!(
                "Playing it as it was, on {}. Keep quiet, so that any echo can be measured.",
                speaker.name()
            );
            // The demo's clip would pass for its own echo.
            let listener = input.is_some().then(microphone).transpose()?;
            let removed_db = runs.play(&raw, speaker, listener)?;
            say!("Playing it cleaned.");
            runs.play(&cleaned.samples, devices::speaker(entry)?, None)?;
            if check.demo {
                "not tested, since the demo has no microphone".into()
            } else {
                echo(removed_db)
            }
        }
        None => "not tested, since there is no speaker".into(),
    };
    let findings = [
        ("level", cleaned.level(rate)),
        ("clipping", clipping(clipped)),
        ("noise removed", cleaned.noise()),
        ("echo", echo),
    ];
    Ok(findings.iter().try_for_each(|(name, finding)| writeln!(text, "{name:14} {finding}"))?)
}

struct Cleaned {
    samples: Vec<f32>,
    /// The input's energy and length in speech, and the energy in pauses before and after.
    speech: (f32, usize),
    pauses: (f32, f32),
}

impl Cleaned {
    fn new(mut chain: Chain, raw: &[f32]) -> Self {
        let (len, energy) =
            (chain.block_len(), |block: &[f32]| block.iter().map(|x| x * x).sum::<f32>());
        let mut trim = LatencyTrim::new(chain.latency(), 1);
        let mut this = Self { samples: Vec::new(), speech: (0.0, 0), pauses: (0.0, 0.0) };
        for block in [raw, &vec![0.0; chain.latency()]].concat().chunks_mut(len) {
            chain.process(block);
            let after = trim.apply(block);
            let before = &raw[this.samples.len()..][..after.len()];
            if chain.voice_probability() > 0.5 {
                this.speech = (this.speech.0 + energy(before), this.speech.1 + before.len());
            } else {
                this.pauses = (this.pauses.0 + energy(before), this.pauses.1 + energy(after));
            }
            this.samples.extend(&*after);
        }
        this
    }

    fn level(&self, rate: u32) -> String {
        let (energy, len) = self.speech;
        match 10.0 * (energy / len as f32).log10() {
            _ if (len as f32) < LEAST_SPEECH * rate as f32 => "no speech was heard; if you spoke, it is too quiet, or this is the wrong microphone".into(),
            db if db < QUIET_DB => format!("too quiet: speech at {db:.0} dBFS; turn the microphone up, come closer, or use --agc on"),
            db => format!("good: speech at {db:.0} dBFS"),
        }
    }

    fn noise(&self) -> String {
        match 10.0 * (self.pauses.0 / self.pauses.1).log10() {
            db if db.is_finite() => format!("{db:.0} dB between words"),
            _ => "not measured, since there was no noise between words".into(),
        }
    }
}

fn clipping(samples: u64) -> String {
    match samples {
        0..3 => "none".into(),
        _ => format!("{samples} samples at full scale; turn the microphone down"),
    }
}

fn echo(removed_db: Option<f64>) -> String {
    match removed_db {
        Some(db) => format!(
            "the microphone hears the speaker; echo cancellation, which --virtual-mic has, removes up to {db:.0} dB"
        ),
        None => "none: the microphone does not hear the speaker".into(),
    }
}
