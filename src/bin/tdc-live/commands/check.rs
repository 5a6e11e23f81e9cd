//! `tdc-live check`: five seconds of the microphone, before and after, and what they show.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use tdc_live::settings::Use;

use crate::config::Config;
use crate::config::arguments::Check;
use crate::config::recipe::Recipe;
use crate::session::{check, clear_dead_speaker};

pub fn run(
    Check { demo, flags }: Check,
    config: Option<&Path>,
    text: &mut impl Write,
) -> Result<()> {
    let chosen = Config::load(config, flags.0)?.chosen();
    let (recipe, resolved) = (Recipe::new(&chosen)?, chosen.resolve(Use::Check)?);
    clear_dead_speaker();
    let findings =
        check::run(&chosen, &recipe, &resolved, demo, |step| say!("{step}"))?.0.in_words();
    Ok(findings.iter().try_for_each(|(name, finding)| writeln!(text, "{name:14} {finding}"))?)
}
