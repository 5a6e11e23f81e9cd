//! `tdc-live clean`: files, folders and pipes.

mod batch;
mod cleaner;
mod jobs;
mod plot;
mod preview;
mod progress;
mod spectrogram;
mod voice_search;

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::arguments::{Clean, Common, Filter};
use super::config::{Config, Layer};
use super::room::Room;
use super::values::OutputType;
use tdc_media::Kind;
use tdc_media::destination::Destinations;
use cleaner::Cleaner;
use jobs::{Job, Jobs};

pub fn run(before_command: Filter, arguments: Clean, common: Common) -> Result<()> {
    let Clean { files, out_dir, format, skip_existing, track, plot, filter } = arguments;
    let config = Config::load(
        common.config.as_deref(),
        Layer { filter: filter.over(before_command), ..Default::default() },
    )?;
    let cleaner = |jobs: &[Job]| {
        let inputs = jobs.iter().map(|job| &*job.input).chain(config.inputs());
        anyhow::Ok(Cleaner {
            room: Room::new(&config)?,
            destinations: Destinations::new(inputs, common.force),
            track,
        })
    };
    if let Some(folder) = out_dir {
        let jobs = Jobs::find(&files, &folder, format)?;
        return batch::run(&cleaner(&jobs.all)?, jobs, &folder, skip_existing, common.quiet);
    }
    ensure!(
        !files[0].is_dir(),
        "{0} is a folder; run `tdc-live clean {0} --out-dir DIR`",
        files[0].display()
    );
    let [input, output] = &files[..] else {
        bail!("clean takes IN and OUT, or any number of inputs and --out-dir DIR")
    };
    let job = Job {
        input: input.clone(),
        output: output.clone(),
        kind: kind(input, output, format)?,
        was_named: true,
    };
    if skip_existing && job.is_done() {
        say!("{} is there already", output.display());
        return Ok(());
    }
    let bar = progress::progress_bar(1, common.quiet || files.iter().any(|file| file == "-"));
    let outcome = cleaner(std::slice::from_ref(&job))?.clean(
        &job,
        plot.as_deref(),
        &mut progress::reporter(&bar),
    );
    bar.finish_and_clear();
    outcome?.iter().for_each(|remark| say!("{remark}"));
    Ok(())
}

fn kind(input: &Path, output: &Path, format: Option<OutputType>) -> Result<Kind> {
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
