//! The long work: every sample through the chain, and on to all that takes it.

use anyhow::{Context, Result};
use tdc_live::recording::{Pass, Piece};

use super::plan::Plan;
use crate::commands::clean::cleaner::unwritable;

#[derive(Debug, thiserror::Error)]
#[error("cannot read {0}")]
pub struct Unreadable(String);

pub fn run(plan: &mut Plan, mut pass: Pass, progress: &mut dyn FnMut(f64)) -> Result<()> {
    let Plan { job, reader, reference, has_echo, writer, spool, removed, picture, report, .. } =
        plan;
    let (mut samples, mut taken) = (Vec::new(), Vec::new());
    let mut deliver = |piece: Piece| {
        let Piece { before, after, .. } = piece;
        *has_echo |= piece.echo_removed_db.is_some();
        report.add(&piece)?;
        if let Some((_, spectrograms)) = picture {
            spectrograms.iter_mut().zip([before, after]).for_each(|(it, sound)| it.add(sound));
        }
        if let Some(((writer, _), path)) = removed {
            taken.clear();
            taken.extend(
                before.iter().zip(after).map(|(x, y)| if x.is_finite() { x - y } else { 0.0 }),
            );
            writer.write(&taken).map_err(unwritable(path))?;
        }
        match spool {
            Some(spool) => spool.add(after),
            None => writer.write(after),
        }
        .map_err(unwritable(&job.output))
    };
    while reader.read(&mut samples).with_context(|| Unreadable(job.name()))? {
        let played = reference.as_mut().map(|it| it.next(samples.len() / reader.format().channels));
        pass.feed(&samples, played.transpose()?, &mut deliver)?;
        progress(reader.progress());
    }
    pass.flush(&mut deliver)
}
