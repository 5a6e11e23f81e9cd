//! A first look at a file, which a pipe does not allow: what its noise is, and whether it has a voice.

use anyhow::Result;
use tdc_live::{Denoiser, Estimator};

use crate::media::Reader;

/// Long enough to hold a pause, in which the noise shows.
const OPENING_SECONDS: usize = 3;
const LEAD_IN_BLOCKS: usize = 30;
const MOST_SAMPLES: usize = 1 << 20;

/// Readies `denoiser` for the file's first sample. Returns whether the network, which only
/// `may_give_way`, gave way to the tracker because there is sound to keep but no voice.
pub fn prepare(denoiser: &mut Denoiser, mut reader: Reader, may_give_way: bool) -> Result<bool> {
    let (rate, channels) = (reader.format().rate as usize, reader.format().channels);
    let block_len = denoiser.block_len() * channels;
    let (mut opening, mut part) = (Vec::new(), Vec::new());
    let len = (OPENING_SECONDS * rate * channels).min(MOST_SAMPLES).next_multiple_of(block_len);
    while opening.len() < len && reader.read(&mut part)? {
        // Digital silence tells nothing of the noise.
        let silent = part
            .chunks(channels)
            .take_while(|frame| opening.is_empty() && frame.iter().all(|x| *x == 0.0));
        opening.extend(&part[silent.count() * channels..]);
    }
    let mut rest = opening.split_off(len.min(opening.len() / block_len * block_len));

    let mut search = VoiceSearch::default();
    search.hear(denoiser, &mut opening.clone(), block_len);
    let mut has_gone_on = false;
    while may_give_way && !search.has_found() && reader.read(&mut part)? {
        rest.append(&mut part);
        let whole = rest.len() / block_len * block_len;
        search.hear(denoiser, &mut rest[..whole], block_len);
        rest.drain(..whole);
        has_gone_on = true;
    }
    let gives_way = may_give_way && !search.has_found() && !opening.is_empty();
    if gives_way {
        denoiser.set_estimator(Estimator::Tracker);
    }
    if has_gone_on {
        denoiser.reset();
        denoiser.process(&mut opening.clone());
    }
    // The start, played backwards, leads into the file with no jolt.
    let lead_in = &opening[..opening.len().min(LEAD_IN_BLOCKS * block_len)];
    denoiser.process(&mut lead_in.rchunks(channels).flatten().copied().collect::<Vec<_>>());
    // Of a moment there is nothing worth saying.
    Ok(gives_way && opening.len() > rate * channels / 4)
}

#[derive(Default)]
struct VoiceSearch {
    /// Blocks of speech, less those without since.
    lead: u32,
    most: u32,
}

impl VoiceSearch {
    /// A short word.
    const ENOUGH_BLOCKS: u32 = 30;

    fn hear(&mut self, denoiser: &mut Denoiser, samples: &mut [f32], block_len: usize) {
        for block in samples.chunks_mut(block_len) {
            denoiser.process(block);
            self.lead = if denoiser.is_speech() {
                self.lead.saturating_add(1)
            } else {
                self.lead.saturating_sub(1)
            };
            self.most = self.most.max(self.lead);
        }
    }

    fn has_found(&self) -> bool {
        self.most >= Self::ENOUGH_BLOCKS
    }
}
