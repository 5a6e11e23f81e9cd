//! A first look at a file, which a pipe does not allow: what its noise is, and whether it has a voice.

use anyhow::Result;
use tdc_live::{Denoiser, Estimator};

use super::voice_search::VoiceSearch;
use tdc_media::Reader;

/// Long enough to hold a pause, in which the noise shows.
const OPENING_SECONDS: usize = 3;
const MOST_SAMPLES: usize = 1 << 20;
const LEAD_IN_BLOCKS: usize = 30;

/// Readies `denoiser` for the file's first sample. Returns whether the network, which only
/// `may_give_way`, gave way to the tracker for want of a voice.
pub fn prepare(denoiser: &mut Denoiser, mut reader: Reader, may_give_way: bool) -> Result<bool> {
    let (rate, channels) = (reader.format().rate, reader.format().channels);
    let second = rate as usize * channels;
    let len = (OPENING_SECONDS * second).min(MOST_SAMPLES) / channels * channels;
    let mut opening = opening(&mut reader, len)?;
    let rest = opening.split_off(len.min(opening.len()));
    let (mut gives_way, mut is_warm) = (false, false);
    if may_give_way {
        let (has_voice, heard) = search(denoiser, &mut reader, &opening, rest)?;
        // After a long search, the noise that is known may no longer be that of the start.
        (gives_way, is_warm) = (!has_voice, has_voice && heard <= 2 * len);
        if !is_warm {
            denoiser.reset();
        }
    }
    if gives_way {
        denoiser.set_estimator(Estimator::Tracker);
    }
    if !is_warm {
        denoiser.process(&mut opening.clone());
    }
    // The start, played backwards, leads into the file with no jolt.
    let lead_in = &opening[..opening.len().min(LEAD_IN_BLOCKS * denoiser.block_len() * channels)];
    denoiser.process(&mut lead_in.rchunks(channels).flatten().copied().collect::<Vec<_>>());
    // Of a mere moment there is nothing worth saying.
    Ok(gives_way && opening.len() > second / 4)
}

/// At least `len` samples after any digital silence, which tells nothing of the noise.
fn opening(reader: &mut Reader, len: usize) -> Result<Vec<f32>> {
    let (channels, mut opening, mut part) = (reader.format().channels, Vec::new(), Vec::new());
    while opening.len() < len && reader.read(&mut part)? {
        let is_silent = |frame: &&[f32]| opening.is_empty() && frame.iter().all(|x| *x == 0.0);
        opening.extend(&part[part.chunks(channels).take_while(is_silent).count() * channels..]);
    }
    Ok(opening)
}

/// Whether there is a voice, and how many samples it took to tell.
fn search(
    denoiser: &mut Denoiser,
    reader: &mut Reader,
    opening: &[f32],
    mut rest: Vec<f32>,
) -> Result<(bool, usize)> {
    let channels = reader.format().channels;
    let mut searches: Vec<_> =
        (0..channels).map(|_| VoiceSearch::new(reader.format().rate)).collect();
    let (mut before, mut after, mut heard) = (opening.to_vec(), Vec::new(), 0);
    loop {
        after.clone_from(&before);
        denoiser.process(&mut after);
        heard += after.len();
        for (before, after) in before.chunks(channels).zip(after.chunks(channels)) {
            searches
                .iter_mut()
                .zip(before.iter().zip(after))
                .for_each(|(it, (x, y))| it.hear(*x, *y));
        }
        if searches.iter().any(VoiceSearch::is_sure)
            || (rest.is_empty() && !reader.read(&mut rest)?)
        {
            return Ok((searches.iter().any(VoiceSearch::has_voice), heard));
        }
        before = std::mem::take(&mut rest);
    }
}
