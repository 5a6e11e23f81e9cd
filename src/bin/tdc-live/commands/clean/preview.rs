//! A first look at a file's opening, so that its noise is known from the first sample.

use anyhow::Result;
use tdc_live::Chain;
use tdc_media::Reader;

/// Long enough to hold a pause, in which the noise shows.
const OPENING_SECONDS: usize = 3;
const MOST_SAMPLES: usize = 1 << 20;
const LEAD_IN_BLOCKS: usize = 30;

pub fn warm_up(chain: &mut Chain, mut reader: Reader) -> Result<()> {
    let (rate, channels) = (reader.format().rate, reader.format().channels);
    let len = (OPENING_SECONDS * rate as usize * channels).min(MOST_SAMPLES) / channels * channels;
    let mut opening = opening(&mut reader, len)?;
    opening.truncate(len);
    // The start, played backwards, leads into the file with no jolt.
    let lead_in = &opening[..opening.len().min(LEAD_IN_BLOCKS * chain.block_len() * channels)];
    let mut backwards: Vec<f32> = lead_in.rchunks(channels).flatten().copied().collect();
    chain.process(&mut opening);
    chain.process(&mut backwards);
    Ok(())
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
