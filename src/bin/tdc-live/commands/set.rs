//! `tdc-live set`.

use std::io::Write;

use anyhow::Result;
use tdc_control::{self as control, Absent, Change, Instance, Request, Status};
use tdc_live::settings::Layer;

use crate::config::arguments::Set;
use crate::config::remembered::{self, Side};
use crate::{printable, words};

pub fn run(set: Set, text: &mut impl Write) -> Result<()> {
    let Set { mute, bypass, settings, reset, speaker, pid } = set;
    let others =
        [reset.then_some(Change::Reset), mute.map(Change::Mute), bypass.map(Change::Bypass)];
    let changes: Vec<Change> = others.into_iter().flatten().chain(settings.0.clone()).collect();
    // A plain reset needs nobody to answer it.
    let is_plain_reset = reset && changes.len() == 1 && pid.is_none();
    let is_addressed =
        !is_plain_reset || !speaker || Instance::all()?.iter().any(|it| it.virtual_speaker);
    let request = Request::Change { changes, speaker, remembers: true };
    // The request goes first, so that nothing is forgotten if it is refused.
    let answer = match is_addressed.then(|| control::ask(&request, pid)) {
        Some(Err(error)) if is_plain_reset && error.is::<Absent>() => None,
        answer => answer.transpose()?,
    };
    if reset {
        forget_the_rest(speaker, answer.as_ref())?;
    }
    let Some(status) = answer else {
        return Ok(writeln!(text, "the remembered settings are forgotten")?);
    };
    let is_set = |name: &str| {
        settings
            .0
            .iter()
            .any(|it| matches!(it, Change::Set(key, _) | Change::Toggle(key) if key == name))
    };
    let filter = status.speaker_settings.as_ref().filter(|_| speaker).unwrap_or(&status.settings);
    for (index, line) in words::settings(filter).iter().enumerate() {
        if index == 0 || reset || line.split([' ', ',']).any(is_set) {
            writeln!(text, "{line}")?;
        }
    }
    if is_set("route") {
        writeln!(text, "route {}", filter.chosen["route"])?;
    }
    if is_set("input") {
        writeln!(text, "{}", printable::line(&status.input.name))?;
    }
    Ok(())
}

/// Without `--speaker`, both sides forget, whether or not they run.
fn forget_the_rest(only_speaker: bool, answer: Option<&Status>) -> Result<()> {
    let has_forgotten = answer.and_then(|status| match status.virtual_mic && !only_speaker {
        true => Some(Side::Microphone),
        false => status.speaker_settings.as_ref().map(|_| Side::Speaker),
    });
    let sides = [Side::Microphone, Side::Speaker].into_iter().skip(only_speaker.into());
    for side in sides.filter(|side| Some(*side) != has_forgotten) {
        let speaker = side == Side::Speaker;
        let reset = Request::Change { changes: vec![Change::Reset], speaker, remembers: true };
        let runs = |it: &Instance| if speaker { it.virtual_speaker } else { it.virtual_mic };
        let mut answers = Instance::all()?.into_iter().filter(runs).map(|it| it.ask(&reset));
        match answers.find(|answer| !answer.as_ref().is_err_and(|error| error.is::<Absent>())) {
            Some(answer) => drop(answer?),
            None => remembered::remember(side, true, &Layer::default())?,
        }
    }
    Ok(())
}
