//! `tdc-live check`: five seconds of the microphone, before and after, and what they show.

mod ports;

use std::io::Write;

use anyhow::{Context, Result, bail};
use tdc_devices::{self as devices, Direction, Microphone, Speaker};
use tdc_live::{Chain, LatencyTrim, Layout, Quality};

use super::arguments::{Check, Common};
use super::config::Config;
use super::demo;
use super::events::ZEROS_CAUSE;
use super::listen::NO_MICROPHONE;
use super::options::Layer;
use super::recipe::Recipe;
use crate::engine::Mixing;
use ports::Recording;

const SECONDS: f64 = 5.0;
/// Speech under this, in dBFS, is too quiet for a call.
const QUIET_DB: f32 = -42.0;
/// Less speech than this, in seconds, is none.
const LEAST_SPEECH: f32 = 0.3;

pub fn run(
    before_command: Layer,
    check: Check,
    common: Common,
    text: &mut impl Write,
) -> Result<()> {
    let flags = Layer { filter: check.filter, devices: check.devices, ..Layer::default() };
    let recipe = Recipe::new(Config::load(common.config.as_deref(), flags.over(before_command))?)?;
    let config = &recipe.config;
    let mut microphone: Microphone = if check.demo {
        Box::new(demo::microphone()?)
    } else {
        devices::microphone(
            devices::find(Direction::Input, &config.input)?.context(NO_MICROPHONE)?,
            false,
        )?
    };
    let output = Some(&config.output).filter(|name| *name != "none");
    let speaker = output.map(|name| devices::find(Direction::Output, name)).transpose()?.flatten();
    let mut speaker = speaker.map(devices::speaker).transpose()?;
    let mixing = config.channel.map_or(Mixing::BySpeech, Mixing::Channel);

    let mut recording = Recording::start(&mut microphone, mixing, config.buffer)?;
    let (rate, name) = (recording.rate, microphone.name());
    say!("Recording {name} for five seconds. Say something, with a pause in it.");
    let raw =
        recording.take(SECONDS).with_context(|| format!("no signal: {name} gives no sound"))?;
    if raw.iter().all(|sample| *sample == 0.0) {
        bail!("no signal: {name} gives only zeros; {ZEROS_CAUSE}");
    }
    let settings = config.settings_at(Quality::High);
    let cleaned = Cleaned::new(recipe.chain(&settings, Layout::new(rate, 1))?, &raw);
    let mut findings = vec![
        ("level", cleaned.level(rate)),
        ("clipping", clipping(recording.clipped())),
        ("noise removed", cleaned.noise()),
    ];
    let echo = match &mut speaker {
        Some(speaker) => {
            let chain = recipe.chain(&settings, Layout::new(rate, 1).with_reference(1))?;
            play_both(speaker, config.buffer, &mut recording, chain, [&raw, &cleaned.samples])?
        }
        None => "not tested, since there is no speaker".into(),
    };
    findings.push(("echo", echo));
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

/// While the raw take plays, the microphone listens for its echo.
fn play_both(
    speaker: &mut Speaker,
    buffer: Option<f64>,
    recording: &mut Recording,
    mut chain: Chain,
    [raw, cleaned]: [&[f32]; 2],
) -> Result<String> {
    say!(
        "Playing it as it was, on {}. Keep quiet, so that any echo can be measured.",
        speaker.name()
    );
    let playing = ports::play(speaker, buffer, raw, recording.rate)?;
    recording.discard_until(playing.started_at()?);
    let mut heard = recording.take(SECONDS).context("the microphone has stopped")?;
    playing.finish();
    say!("Playing it cleaned.");
    ports::play(speaker, buffer, cleaned, recording.rate)?.finish();
    let mut most = None;
    for (heard, played) in heard.chunks_mut(1_024).zip(raw.chunks(1_024)) {
        chain.process_with_reference(heard, played)?;
        most = chain.echo_removed_db().into_iter().chain(most).reduce(f32::max);
    }
    Ok(match most {
        Some(db) => format!(
            "the microphone hears the speaker; echo cancellation, which --virtual-mic has, removes up to {db:.0} dB"
        ),
        None => "none: the microphone does not hear the speaker".into(),
    })
}
