//! `tdc-live clean`: files, folders and pipes.

mod batch;
mod cleaner;
mod jobs;
mod loudness;
mod measures;
mod meter;
mod naming;
mod outcome;
mod plot;
mod presets;
mod progress;
mod reference;
mod report;
mod spectrogram;
mod spool;
mod steps;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tdc_media::destination::Destinations;
use tdc_media::{Format, Kind};

use super::series::is_table;
use crate::config::Config;
use crate::config::arguments::{Clean, Common};
use crate::config::recipe::Recipe;
use crate::config::values::{Channels, OutputType};
use cleaner::{Cleaner, Extras};
use jobs::{Job, Jobs};
use outcome::Style;
use progress::Progress;

pub fn run(arguments: Clean, common: Common) -> Result<()> {
    let style = match (arguments.json, common.quiet) {
        (true, _) => Style::Json,
        (false, true) => Style::Quiet,
        (false, false) => Style::Words,
    };
    // Of many files, each tells its own failure.
    let only = arguments.out_dir.is_none().then(|| arguments.files[0].display().to_string());
    clean(arguments, common, style)
        .inspect_err(|error| only.iter().for_each(|input| style.tell_failed(input, error)))
}

fn clean(mut arguments: Clean, common: Common, style: Style) -> Result<()> {
    let asks_for_bits = arguments.bits.is_some();
    if let Some(preset) = arguments.preset {
        presets::apply(preset, &mut arguments);
    }
    let Clean { files, out_dir, format, skip_existing, track, keep, flags, .. } = &arguments;
    let config = Config::load(common.config.as_deref(), flags.0.clone())?;
    let (raw, is_separate) = shape(&arguments)?;
    let extras = Extras {
        plot: arguments.plot.as_deref(),
        removed: arguments.removed.as_deref(),
        echo_from: arguments.echo_from.as_deref(),
    };
    let progress = |files, is_hidden| Progress::new(files, is_hidden, arguments.progress);
    let cleaner = |jobs: &[Job]| {
        let inputs =
            jobs.iter().map(|job| &*job.input).chain(config.inputs()).chain(extras.echo_from);
        anyhow::Ok(Cleaner {
            chosen: config.chosen(),
            recipe: Recipe::new(&config.chosen())?,
            destinations: Destinations::new(inputs, common.force),
            track: *track,
            raw,
            rate: arguments.rate,
            is_separate,
            keep: keep.clone(),
            loudness: arguments.loudness,
            bitrate: arguments.bitrate,
            is_mono: arguments.mono,
            encoding: arguments.bits,
            asks_for_bits,
            style,
        })
    };
    if let Some(folder) = out_dir {
        let jobs = Jobs::find(files, folder, *format)?;
        return batch::run(&cleaner(&jobs.all)?, jobs, folder, *skip_existing, &|files| {
            progress(files, common.quiet)
        });
    }
    let first = files[0].display();
    ensure!(!files[0].is_dir(), "{first} is a folder; run `tdc-live clean {first} --out-dir DIR`");
    ensure!(
        raw.is_some() || !is_table(&files[0]),
        "{first} is a table and not sound; run `tdc-live series {first}`"
    );
    let [input, output] = &files[..] else {
        bail!("clean takes IN and OUT, or any number of inputs and --out-dir DIR")
    };
    ensure!(
        !(arguments.json && output == "-"),
        "--json and the sound cannot share standard output; name a file for the sound"
    );
    let kind = kind(input, output, *format, raw.is_some())?;
    let job = Job { input: input.clone(), output: output.clone(), kind, was_named: true };
    let is_pipe = input == "-" || input.metadata().is_ok_and(|about| !about.is_file());
    if is_pipe && output != "-" {
        tdc_media::finish_on_interrupt()?;
    }
    let cleaner = cleaner(std::slice::from_ref(&job))?;
    if *skip_existing && naming::is_done(&job, &cleaner)? {
        say!("{} is there already", output.display());
        style.tell_skipped(&job);
        return Ok(());
    }
    let progress = progress(1, common.quiet || files.iter().any(|file| file == "-"));
    let outcome = steps::clean(&cleaner, &job, extras, &mut progress.reporter());
    progress.bar.finish_and_clear();
    outcome.map(|it| it.tell(&job, style))
}

/// The format of a headerless input, and whether the channels are to be separate.
fn shape(arguments: &Clean) -> Result<(Option<Format>, Option<bool>)> {
    let (mut count, mut is_separate) = (None, None);
    for choice in &arguments.channels {
        match *choice {
            Channels::Count(given) => count = Some(given),
            Channels::Linking(way) => is_separate = way.0,
        }
    }
    ensure!(
        count.is_none() || arguments.raw.is_some(),
        "a number of --channels goes only with --raw, since a file has its own; give auto, linked or separate"
    );
    let format = |encoding| {
        let rate = arguments.rate.context("--raw needs --rate")?;
        anyhow::Ok(Format { rate, channels: count.unwrap_or(1), encoding, speakers: 0 })
    };
    Ok((arguments.raw.map(format).transpose()?, is_separate))
}

fn kind(input: &Path, output: &Path, format: Option<OutputType>, is_raw: bool) -> Result<Kind> {
    let has_raw_name = output
        .extension()
        .is_some_and(|it| ["raw", "pcm"].iter().any(|raw| it.eq_ignore_ascii_case(raw)));
    if is_raw && format.is_none() && (output == "-" || has_raw_name) {
        return Ok(Kind::Raw);
    }
    if output == "-" {
        return Ok(jobs::kind(input, format));
    }
    ensure!(
        !output.is_dir(),
        "{0} is a folder; name a file, or use --out-dir {0}",
        output.display()
    );
    let named = Kind::of(output)?;
    ensure!(
        format.is_none() || jobs::kind(input, format) == named,
        "--format and the name {} disagree; leave --format out",
        output.display()
    );
    Ok(named)
}
