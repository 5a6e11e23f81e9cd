//! A test of the microphone: five seconds of it, before and after, and what they show.

mod runs;
mod tape;

use anyhow::{Context, Result, ensure};
use tdc_control::{Echo, Findings, Step, TEST_SECONDS};
use tdc_devices::{self as devices, Direction, Entry, Microphone};
use tdc_live::settings::{Chosen, Resolved};
use tdc_live::{Chain, LatencyTrim, Layout};
use tdc_system::ZEROS_CAUSE;

use super::demo;
use super::wiring::{NO_MICROPHONE, buffer_seconds};
use crate::config::recipe::Recipe;
use crate::engine::Mixing;
use runs::Runs;

/// Less speech than this, in seconds, is none.
const LEAST_SPEECH: f32 = 0.3;

/// `chosen` names the devices, and `step` is told what is going on.
pub fn run(
    chosen: &Chosen,
    recipe: &Recipe,
    resolved: &Resolved,
    is_demo: bool,
    step: impl Fn(Step),
) -> Result<(Findings, Take)> {
    let input =
        (!is_demo).then(|| devices::find(Direction::Input, &chosen.input)?.context(NO_MICROPHONE));
    let input = input.transpose()?;
    let microphone = || -> Result<Microphone> {
        match input.clone() {
            Some(entry) => devices::microphone(entry, false),
            None => Ok(Box::new(demo::microphone()?)),
        }
    };
    let output = Some(&chosen.output).filter(|name| *name != "none");
    let output = output.map(|name| devices::find(Direction::Output, name)).transpose()?.flatten();
    let speaker = output.clone().map(devices::speaker).transpose()?;

    let first = microphone()?;
    let (rate, name) = (first.rate(), first.name());
    let chain = recipe.chain(resolved, Layout::new(rate, 1))?;
    let mixing = chosen.channel.map_or(Mixing::BySpeech, Mixing::Channel);
    let runs = Runs { resolved: *resolved, rate, mixing, buffer: buffer_seconds(chosen) };
    step(Step::Recording(name.clone()));
    let (raw, clipped_samples) = runs.record(first, TEST_SECONDS)?;
    ensure!(raw.len() > rate as usize, "no signal: {name} gives no sound");
    ensure!(
        raw.iter().any(|sample| *sample != 0.0),
        "no signal: {name} gives only zeros; {ZEROS_CAUSE}"
    );
    let cleaned = Cleaned::new(chain, &raw);
    let echo = match speaker.zip(output.clone()) {
        Some((speaker, entry)) => {
            step(Step::PlayingBefore(speaker.name()));
            // The demo's clip would pass for its own echo.
            let listener = input.is_some().then(microphone).transpose()?;
            let removed_db = runs.play(&raw, speaker, listener)?;
            step(Step::PlayingAfter);
            runs.play(&cleaned.samples, devices::speaker(entry)?, None)?;
            if is_demo { Echo::NoMicrophone } else { removed_db.map_or(Echo::None, Echo::Removed) }
        }
        None => Echo::NoSpeaker,
    };
    let (Cleaned { speech: (energy, len), pauses, samples }, db) =
        (cleaned, |it: f32| 10.0 * it.log10());
    let findings = Findings {
        speech_db: (len as f32 >= LEAST_SPEECH * rate as f32)
            .then(|| db(energy / len as f32).max(-100.0)),
        clipped_samples,
        noise_removed_db: Some(db(pauses.0 / pauses.1)).filter(|db| db.is_finite()),
        echo,
    };
    Ok((findings, Take { sounds: [raw, samples], speaker: output, runs }))
}

/// What was recorded, as it was and cleaned.
pub struct Take {
    sounds: [Vec<f32>; 2],
    speaker: Option<Entry>,
    runs: Runs,
}

impl Take {
    pub fn play(&self, is_cleaned: bool) -> Result<()> {
        let speaker = devices::speaker(self.speaker.clone().context("there is no speaker")?)?;
        self.runs.play(&self.sounds[usize::from(is_cleaned)], speaker, None).map(drop)
    }
}

struct Cleaned {
    samples: Vec<f32>,
    /// The output's energy and length in speech, and the energy in pauses before and after.
    speech: (f32, usize),
    pauses: (f32, f32),
}

impl Cleaned {
    fn new(mut chain: Chain, raw: &[f32]) -> Self {
        let (len, energy) =
            (chain.block_len(), |block: &[f32]| block.iter().map(|x| x * x).sum::<f32>());
        // In a call it has long known the room and the voice.
        chain.process(&mut raw.to_vec());
        let mut trim = LatencyTrim::new(chain.latency(), 1);
        let mut this = Self { samples: Vec::new(), speech: (0.0, 0), pauses: (0.0, 0.0) };
        for block in [raw, &vec![0.0; chain.latency()]].concat().chunks_mut(len) {
            chain.process(block);
            let after = trim.apply(block);
            let before = &raw[this.samples.len()..][..after.len()];
            if chain.voice_probability() > 0.5 {
                this.speech = (this.speech.0 + energy(after), this.speech.1 + after.len());
            } else {
                this.pauses = (this.pauses.0 + energy(before), this.pauses.1 + energy(after));
            }
            this.samples.extend(&*after);
        }
        this
    }
}
