//! Which devices a live run takes.

use anyhow::{Context, Result, bail, ensure};
use tdc_devices::{self as devices, Awaited, Direction, Entry, Microphone, Speaker};

use crate::commands::arguments::Live;
use crate::commands::config::Config;
use crate::commands::demo;
use crate::commands::values::EchoMode;
use crate::engine::{Devices, Mixing};

pub const NO_MICROPHONE: &str = "no microphone was found; plug one in, choose one from `tdc-live devices` with --input, or try --demo, which needs none";

/// Also the length of the demo's clip, if that is the microphone.
pub fn for_microphone(live: &Live, config: &Config) -> Result<(Devices, Option<f64>)> {
    let source = source(live, config)?;
    let speakers = speakers(live, config, source.as_ref())?;
    let reference = if live.demo && config.echo_input == "default" {
        None
    } else {
        reference(config, source.as_ref())?
    };
    let demo = live.demo.then(demo::microphone).transpose()?;
    let seconds = demo.as_ref().map(|demo| demo.seconds());
    let microphone: Microphone = match (source, demo) {
        (Some(entry), _) => devices::microphone(entry, config.input == "default")?,
        (None, Some(demo)) => Box::new(demo),
        (None, None) => Box::new(Awaited::new(&config.input)),
    };
    let mixing = config.channel.map_or(Mixing::BySpeech, Mixing::Channel);
    Ok((
        Devices {
            microphone,
            mixing,
            reference,
            speakers,
            buffer: config.buffer,
            waits: live.wait,
        },
        seconds,
    ))
}

/// `output` is the real speaker.
pub fn for_virtual_speaker(live: &Live, config: &Config, output: &str) -> Result<Devices> {
    let microphone = devices::virtual_speaker()?;
    let speaker = match output {
        "default" => devices::default_speaker()?,
        "none" => bail!("--virtual-speaker needs a real speaker to play into; give --output one"),
        named => {
            let entry = devices::find(Direction::Output, named)?.context("there is no speaker")?;
            ensure!(
                !entry.is_virtual,
                "the virtual speaker cannot feed itself; give --output a real one"
            );
            devices::speaker(entry)?
        }
    };
    Ok(Devices {
        microphone,
        mixing: Mixing::Stereo,
        reference: None,
        speakers: vec![speaker],
        buffer: config.buffer,
        waits: live.wait,
    })
}

fn source(live: &Live, config: &Config) -> Result<Option<Entry>> {
    let source = match (live.demo, live.wait) {
        (true, _) => None,
        (_, true) => devices::look_for(Direction::Input, &config.input)?
            .filter(|it| it.is_meant_by(&config.input)),
        _ => Some(devices::find(Direction::Input, &config.input)?.context(NO_MICROPHONE)?),
    };
    match source {
        Some(entry) if live.virtual_mic && config.input == "default" => {
            let real = devices::past_cable(entry);
            ensure!(real.is_some() || live.wait, NO_MICROPHONE);
            Ok(real)
        }
        other => Ok(other),
    }
}

/// It is looked for even while echo cancellation is off, so that `set` can turn that on.
fn reference(config: &Config, source: Option<&Entry>) -> Result<Option<Microphone>> {
    let microphone = source.map_or("", |entry| &entry.id);
    match &*config.echo_input {
        "default" if config.echo != EchoMode::On => Ok(devices::loopback(microphone).ok()),
        "default" => devices::loopback(microphone).map(Some).context(
            "--echo on needs to hear what the speaker plays; give --echo-input a loopback device that carries it",
        ),
        "none" => Ok(None),
        named => {
            let entry = devices::find(Direction::Input, named)?.context("there is no such input")?;
            ensure!(
                entry.id != microphone && !entry.is_virtual,
                "--echo-input must carry what the speaker plays, and not the microphone or tdc-live's own sound"
            );
            devices::microphone(entry, false).map(Some)
        }
    }
}

fn speakers(live: &Live, config: &Config, source: Option<&Entry>) -> Result<Vec<Speaker>> {
    let mut speakers = Vec::new();
    if config.output != "none" {
        match devices::find(Direction::Output, &config.output)? {
            Some(entry) if source.is_some_and(|source| source.monitors(&entry)) => {
                bail!(
                    "the input is the monitor of the output, so the sound would feed itself; choose another --input or --output"
                );
            }
            Some(entry) => {
                ensure!(
                    !entry.is_virtual,
                    "{} belongs to a virtual device of tdc-live; choose a real speaker, or use --virtual-mic",
                    entry.id
                );
                speakers.push(devices::speaker(entry)?);
            }
            None => say!("no speaker was found, so nothing will be played"),
        }
    }
    if live.virtual_mic {
        ensure!(
            !source.is_some_and(|entry| entry.is_virtual || entry.is_cable()),
            "the virtual microphone cannot be its own input; choose a real one with --input"
        );
        speakers.push(devices::virtual_microphone(source.map_or("", |entry| &entry.id))?);
    }
    Ok(speakers)
}
