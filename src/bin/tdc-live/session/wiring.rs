//! Which devices a live run takes.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use tdc_devices::{self as devices, Awaited, Direction, Entry, Microphone, Mute, Speaker};
use tdc_live::settings::{Chosen, Key};
use tdc_system::memory;

use super::demo;
use crate::config::arguments::Live;
use crate::config::stack::Stack;
use crate::engine::{Buffering, Devices, Mixing, Role, Running};

pub const NO_MICROPHONE: &str = "no microphone was found; plug one in, choose one from `tdc-live devices` with --input, or try --demo, which needs none";

const OWN_INPUT: &str =
    "the virtual microphone cannot be its own input; choose a real one with --input";
const LOOP: &str = "the input is the monitor of the output, so the sound would feed itself; choose another --input or --output";

/// The remembered lines of this name are the id and the name of the microphone that `set` last chose.
const LAST_CHOSEN: &str = "chosen-microphone";

/// The devices of one engine.
pub struct Wired {
    pub role: Role,
    pub devices: Devices,
    pub mute: Arc<Mute>,
    /// Why the speaker cannot be heard as a reference.
    pub no_reference: Option<String>,
    /// The length of the demo's clip, if that is the microphone.
    pub clip_seconds: Option<f64>,
}

/// A remembered input is `default` or a whole id, and fits no other microphone.
pub fn for_microphone(live: &Live, stack: &Stack) -> Result<Wired> {
    let (chosen, is_remembered) = (&stack.chosen(), stack.remembers(Key::Input));
    // What was set on another day must not keep a call from starting.
    let needs_reference = chosen.echo == Some(true) && !stack.remembers(Key::Echo);
    // It comes first, since which microphone is the default can depend on its being there.
    let mute = Arc::<Mute>::default();
    let virtual_mic = live.virtual_mic.then(|| devices::virtual_microphone(Arc::clone(&mute)));
    let known_as = (is_remembered && chosen.input != "default").then(|| known_name(&chosen.input));
    let source = match known_as {
        Some(_) if !live.demo => devices::with_id(&chosen.input),
        _ => source(live, chosen)?,
    };
    ensure!(!(live.virtual_mic && source.as_ref().is_some_and(is_ours)), OWN_INPUT);
    let speakers =
        speaker(chosen, source.as_ref())?.into_iter().chain(virtual_mic.transpose()?).collect();
    let (reference, no_reference) = match reference(live, chosen, source.as_ref()) {
        Err(error) if chosen.echo_input == "default" && !needs_reference => {
            (None, Some(format!("{:#}", error.root_cause())))
        }
        other => (other?, None),
    };
    let demo = live.demo.then(demo::microphone).transpose()?;
    let clip_seconds = demo.as_ref().map(|demo| demo.seconds());
    let microphone: Microphone = match (source, demo) {
        (Some(entry), _) => devices::microphone(entry, chosen.input == "default")?,
        (None, Some(demo)) => Box::new(demo),
        (None, None) => Box::new(Awaited::new(&chosen.input, known_as)),
    };
    let mixing = chosen.channel.map_or(Mixing::BySpeech, Mixing::Channel);
    let devices = Devices {
        microphone,
        mixing,
        reference,
        speakers,
        buffer: buffer_seconds(chosen),
        needed: Buffering::default(),
        waits: live.wait,
    };
    let role = if live.virtual_mic { Role::VirtualMicrophone } else { Role::Microphone };
    Ok(Wired { role, devices, mute, no_reference, clip_seconds })
}

/// A virtual speaker that a crash left would keep the whole desktop silent.
pub fn clear_dead_speaker() {
    if devices::clear_dead_speaker().unwrap_or(false) {
        say!("removed the virtual speaker that an earlier run left behind");
    }
}

pub fn buffer_seconds(chosen: &Chosen) -> Option<f64> {
    chosen.buffer.map(|ms| ms / 1e3)
}

fn known_name(id: &str) -> String {
    match &memory::recall(LAST_CHOSEN)[..] {
        [known, name] if known == id => name.clone(),
        _ => id.into(),
    }
}

fn is_ours(input: &Entry) -> bool {
    input.is_virtual || input.is_cable()
}

/// For an engine that runs. Also returns what names it for good: its id, or `default`.
pub fn another_microphone(
    wanted: &str,
    role: Role,
    engine: &Running,
) -> Result<(Microphone, String)> {
    let (follows, has_virtual_mic) = (wanted == "default", role == Role::VirtualMicrophone);
    let mut entry = devices::find(Direction::Input, wanted)?.context(NO_MICROPHONE)?;
    if follows && has_virtual_mic {
        entry = devices::past_cable(entry).context(NO_MICROPHONE)?;
    }
    ensure!(!(has_virtual_mic && is_ours(&entry)), OWN_INPUT);
    let speakers = engine.routing.get().speakers;
    ensure!(!speakers.iter().any(|it| entry.monitor_of.as_ref() == Some(&it.id)), LOOP);
    if has_virtual_mic && !follows {
        memory::remember(LAST_CHOSEN, &[entry.id.clone(), entry.name.clone()]);
    }
    let name = if follows { wanted.into() } else { entry.id.clone() };
    Ok((devices::microphone(entry, follows)?, name))
}

pub fn for_virtual_speaker(live: &Live, chosen: &Chosen) -> Result<Wired> {
    let microphone = devices::virtual_speaker()?;
    let speaker = match &*chosen.output {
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
    let devices = Devices {
        microphone,
        mixing: Mixing::Stereo,
        reference: None,
        speakers: vec![speaker],
        needed: Buffering::default(),
        buffer: buffer_seconds(chosen),
        waits: live.wait,
    };
    Ok(Wired {
        role: Role::VirtualSpeaker,
        devices,
        mute: Arc::default(),
        no_reference: None,
        clip_seconds: None,
    })
}

fn source(live: &Live, chosen: &Chosen) -> Result<Option<Entry>> {
    let source = match (live.demo, live.wait) {
        (true, _) => None,
        (_, true) => devices::look_for(Direction::Input, &chosen.input)?
            .filter(|it| it.is_meant_by(&chosen.input)),
        _ => Some(devices::find(Direction::Input, &chosen.input)?.context(NO_MICROPHONE)?),
    };
    match source {
        Some(entry) if live.virtual_mic && chosen.input == "default" => {
            let real = devices::past_cable(entry);
            ensure!(real.is_some() || live.wait, NO_MICROPHONE);
            Ok(real)
        }
        other => Ok(other),
    }
}

/// It is looked for even while echo cancellation is off, so that `set` can turn that on.
fn reference(live: &Live, chosen: &Chosen, source: Option<&Entry>) -> Result<Option<Microphone>> {
    let microphone = source.map_or("", |entry| &entry.id);
    match &*chosen.echo_input {
        "default" if live.demo => Ok(None),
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

fn speaker(chosen: &Chosen, source: Option<&Entry>) -> Result<Option<Speaker>> {
    if chosen.output == "none" {
        return Ok(None);
    }
    let Some(entry) = devices::find(Direction::Output, &chosen.output)? else {
        say!("no speaker was found, so nothing will be played");
        return Ok(None);
    };
    ensure!(!source.is_some_and(|source| source.monitors(&entry)), LOOP);
    ensure!(
        !entry.is_virtual,
        "{} belongs to a virtual device of tdc-live; choose a real speaker, or use --virtual-mic",
        entry.id
    );
    devices::speaker(entry).map(Some)
}
