//! `tdc-live clean`: files and pipes.

mod batch;
mod cleaner;
mod progress;

use anyhow::{Result, bail};

use super::arguments::{Clean, Common, Filter};
use super::config::{Config, Layer};
use super::room::Room;
use crate::media::destination::Destinations;
use cleaner::Cleaner;

pub fn run(before_command: Filter, arguments: Clean, common: Common) -> Result<()> {
    let Clean { files, out_dir, plot, filter } = arguments;
    let config = Config::load(
        common.config.as_deref(),
        Layer { filter: filter.over(before_command), ..Default::default() },
    )?;
    let inputs = match (&out_dir, &files[..]) {
        (Some(_), all) => all,
        (None, [_, _]) => &files[..1],
        (None, _) => bail!("clean takes IN and OUT.wav, or any number of inputs and --out-dir DIR"),
    };
    let destinations =
        Destinations::new(inputs.iter().map(AsRef::as_ref).chain(config.inputs()), common.force);
    let cleaner = Cleaner { room: Room::new(&config)?, destinations };
    if let Some(folder) = out_dir {
        return batch::run(&cleaner, inputs, &folder, common.quiet);
    }
    let bar = progress::progress_bar(1, common.quiet || files.iter().any(|file| file == "-"));
    let outcome =
        cleaner.clean(&files[0], &files[1], plot.as_deref(), &mut progress::reporter(&bar));
    bar.finish_and_clear();
    if let Some(warning) = outcome? {
        say!("{warning}");
    }
    Ok(())
}
