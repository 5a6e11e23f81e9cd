//! All that comes before the long work: the checks, the outputs' drafts, and a look through the input.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tdc_live::recording::{Pass, Survey};
use tdc_live::settings::{Resolved, Use};
use tdc_live::{Chain, Layout, Level};
use tdc_media::destination::{Draft, require_extension};
use tdc_media::{Kind, Reader, Target, Writer};

use crate::commands::clean::cleaner::{Cleaner, Extras, Opened, fits};
use crate::commands::clean::jobs::Job;
use crate::commands::clean::measures::peak;
use crate::commands::clean::outcome::{Outcome, Style, clock};
use crate::commands::clean::reference::Reference;
use crate::commands::clean::report::Report;
use crate::commands::clean::spectrogram::Spectrogram;
use crate::commands::clean::spool::Spool;

const NO_VOICE: &str = "no voice was found, so only steady noise was removed; --estimator learned removes all that is no voice";

/// An input, and all that takes the result.
pub struct Plan<'a> {
    pub job: &'a Job,
    pub reader: Reader,
    pub reference: Option<Reference>,
    pub has_echo: bool,
    pub writer: Writer,
    /// Where the sound waits if its gain is known only at the end.
    pub spool: Option<Spool>,
    pub removed: Option<(Opened, &'a Path)>,
    pub picture: Option<(Draft, [Spectrogram; 2])>,
    pub report: Report,
    pub outcome: Outcome,
}

/// What looking through a file has come to.
struct Surveyed {
    /// Ready for the first sample.
    chain: Chain,
    music: Vec<Range<f64>>,
    may_pass_full_scale: bool,
}

/// Also returns the output's draft, unless that is standard output.
pub fn plan<'a>(
    cleaner: &Cleaner,
    job: &'a Job,
    extras: Extras<'a>,
) -> Result<(Plan<'a>, Pass, Option<Draft>)> {
    let removed_kind = check(cleaner, job, extras)?;
    let (name, is_to_file) = (job.name(), job.output != *"-");
    let unreadable = || format!("cannot read {name}");
    let reader = cleaner.open(job).with_context(unreadable)?;
    let (format, mut outcome) = (reader.format(), Outcome::default());
    if let (1, count @ 2..) = reader.track()
        && cleaner.track.is_none()
    {
        outcome.note(format!("sound track 1 of {count} was cleaned; --track chooses another"));
    }
    let mut reference =
        extras.echo_from.map(|path| Reference::open(path, format.rate)).transpose()?;
    let layout = Layout::new(format.rate, format.channels)
        .with_surround(format.channels > 2 && format.speakers != 0)
        .with_reference(reference.as_ref().map_or(0, Reference::channels));
    let layout = cleaner.is_separate.map_or(layout, |it| layout.with_separate_channels(it));
    let resolved = cleaner.chosen.resolve(if reader.is_file() && is_to_file {
        Use::File
    } else {
        Use::Pipe
    })?;

    // Whatever is wrong with the input's shape or with an output shows before the long work.
    fits(layout).with_context(|| format!("cannot clean {name}"))?;
    let (writer, draft) = cleaner.output(job, &reader)?;
    let open = |(path, kind)| {
        anyhow::Ok((
            cleaner.writer(path, Target { kind, bitrate: None, encoding: None }, &reader)?,
            path,
        ))
    };
    let removed = extras.removed.zip(removed_kind).map(open).transpose()?;
    let picture = extras.plot.map(|path| cleaner.destinations.draft(path)).transpose()?;

    let Surveyed { chain, music, may_pass_full_scale } = match reader.is_file() {
        true => survey(cleaner, job, reference.as_mut(), (resolved, layout), &mut outcome)
            .with_context(unreadable)?,
        false => Surveyed {
            chain: cleaner.recipe.chain(&resolved, layout)?,
            music: Vec::new(),
            may_pass_full_scale: format.encoding.is_float() && is_to_file,
        },
    };
    let mut pass = Pass::new(chain, [cleaner.keep.clone(), music].concat());
    // Between two pipes, nobody wants to wait for an AGC that looks ahead.
    if reader.is_file() || is_to_file {
        pass = pass.with_level(resolved.level);
    }
    let waits = cleaner.loudness.is_some() || (may_pass_full_scale && writer.clips());
    let plan = Plan {
        spool: waits.then(|| Spool::new(format, &job.output)).transpose()?,
        picture: picture.map(|draft| (draft, [(); 2].map(|()| Spectrogram::new(format)))),
        report: Report::new(format, cleaner.style != Style::Quiet && is_to_file)?,
        has_echo: false,
        job,
        reader,
        reference,
        writer,
        removed,
        outcome,
    };
    Ok((plan, pass, draft))
}

/// Returns the kind of the file for what is removed.
fn check(cleaner: &Cleaner, job: &Job, extras: Extras) -> Result<Option<Kind>> {
    Writer::check(job.kind)?;
    ensure!(
        cleaner.bitrate.is_none() || !job.kind.is_built_in(),
        "--bitrate is for lossy outputs, and {} is not one; leave it out, or write .mp3, .m4a or .opus",
        job.output.display()
    );
    ensure!(
        !cleaner.asks_for_bits || job.kind.is_built_in(),
        "--bits is for WAV and FLAC, and {} is neither; leave it out",
        job.output.display()
    );
    extras.plot.map(|path| require_extension(path, "png")).transpose()?;
    ensure!(
        job.input != *"-" || extras.echo_from != Some(&job.input),
        "only one input can be standard input"
    );
    let file = Some(&*job.output).filter(|path| *path != "-");
    [file, extras.plot, extras.removed]
        .into_iter()
        .flatten()
        .try_for_each(|path| cleaner.destinations.check(path))?;
    let kind = extras.removed.map(Kind::of).transpose()?;
    kind.map(Writer::check).transpose()?;
    Ok(kind)
}

/// Reads a file once through, which a pipe does not allow.
fn survey(
    cleaner: &Cleaner,
    job: &Job,
    mut reference: Option<&mut Reference>,
    (mut resolved, layout): (Resolved, Layout),
    outcome: &mut Outcome,
) -> Result<Surveyed> {
    if let Some(reference) = &mut reference {
        reference.align(cleaner.open(job)?)?;
        reference.note().into_iter().for_each(|note| outcome.note(note));
    }
    let mut played = reference.as_ref().map(|it| it.again()).transpose()?.flatten();
    let (mut survey, mut reader) = (Survey::new(&resolved.settings, layout)?, cleaner.open(job)?);
    let (mut samples, mut frames, mut highest) = (Vec::new(), 0, 0.0_f32);
    while reader.read(&mut samples)? {
        let count = samples.len() / reader.format().channels;
        survey.add(&samples)?;
        if let Some(played) = &mut played {
            survey.add_reference(played.next(count)?);
        }
        (frames, highest) = (frames + count as u64, highest.max(peak(&samples)));
    }
    let mut found = survey.finish();
    // Of a mere moment there is nothing worth saying.
    if found.lacks_voice && frames > u64::from(reader.format().rate) / 4 {
        outcome.note(NO_VOICE.into());
    }
    if !found.music.is_empty() {
        let times: Vec<String> =
            found.music.iter().map(|it| format!("{}-{}", clock(it.start), clock(it.end))).collect();
        outcome.note(format!(
            "music was left as it is at {}; --estimator learned cleans it too",
            times.join(", ")
        ));
    }
    outcome.music.clone_from(&found.music);
    if found.has_separate_sources {
        outcome.note("its channels hold different sources, and were cleaned separately; --channels linked keeps one filter".into());
    }
    // The pass sets the level.
    (resolved.settings, resolved.level) = (found.settings, Level::default());
    let mut chain = cleaner.recipe.chain(&resolved, found.layout)?;
    reference.map(|it| it.teach(&mut chain, cleaner.open(job)?)).transpose()?;
    found.warm_up(&mut chain);
    Ok(Surveyed { chain, music: found.music, may_pass_full_scale: highest > 1.0 })
}
