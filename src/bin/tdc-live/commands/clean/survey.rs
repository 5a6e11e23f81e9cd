//! A look through a whole file: whether it has a voice, where it is music, and what its channels hold.
//!
//! The quick network runs on it at about 8 kHz, which is all that this needs.

mod frames;

use std::ops::Range;

use anyhow::Result;
use tdc_live::{Denoiser, Gate, Settings};
use tdc_media::Reader;

use super::stretches::{self, Marks};
use frames::{FRAME_SECONDS, Frames};

const RATE: u32 = 8_000;
/// With this share of all the sound kept, the network does no harm, as to a sung note.
const HARMLESS: f64 = 0.8;
/// The shares of the voice's frames that must differ between the channels, or in which each of two
/// must be far the louder, for the channels to hold different sources.
const UNLIKE_SHARE: f64 = 0.4;
const LEADING_SHARE: f64 = 0.1;

#[derive(Default)]
pub struct Findings {
    pub seconds: f64,
    pub lacks_voice: bool,
    /// In seconds.
    pub music: Vec<Range<f64>>,
    pub has_separate_sources: bool,
}

pub fn of(mut reader: Reader) -> Result<Findings> {
    let format = reader.format();
    let (channels, step) = (format.channels, (format.rate / RATE).max(1) as usize);
    let rate = format.rate / step as u32;
    let mut denoiser =
        Denoiser::with_channels(&Settings::default().with_gate(Gate::Off)?, rate, channels)?;
    let mut frames = Frames::new(rate, channels, denoiser.latency());
    let (mut samples, mut waiting, mut marks) = (Vec::new(), Vec::new(), Vec::<Marks>::new());
    let hop = frames.hop_len() * step * channels;
    while reader.read(&mut samples)? {
        waiting.extend(&samples);
        for piece in waiting.chunks_exact(hop) {
            let before = thinned(piece, channels, step);
            let mut after = before.clone();
            denoiser.process(&mut after);
            marks.push(frames.judge(&before, &after, denoiser.is_speech()));
        }
        waiting.drain(..waiting.len() / hop * hop);
    }
    let hop_seconds = (frames.hop_len() * step) as f64 / f64::from(format.rate);
    let seconds = marks.len() as f64 * hop_seconds;
    // A mark is for a frame that ends a hop after its own start.
    let time = |mark: usize| {
        if mark == marks.len() {
            seconds + hop_seconds
        } else {
            (mark as f64 * hop_seconds - FRAME_SECONDS / 2.0).max(0.0)
        }
    };
    let (tally, share) =
        (&frames.tally, |count: u64| count as f64 / frames.tally.voiced.max(1) as f64);
    let is_harmless = tally.kept_power > HARMLESS * tally.power;
    let music = stretches::music(&marks);
    let is_surround = channels > 2 && format.speakers != 0;
    let leaders = tally.leading.iter().filter(|count| share(**count) > LEADING_SHARE).count();
    Ok(Findings {
        seconds,
        lacks_voice: !stretches::has_voice(&marks, &music, is_harmless),
        music: music.into_iter().map(|it| time(it.start)..time(it.end)).collect(),
        has_separate_sources: (share(tally.unlike) > UNLIKE_SHARE && !is_surround) || leaders > 1,
    })
}

/// The mean of each `step` frames. What folds down from above 4 kHz is faint beside a voice's harmonics.
fn thinned(samples: &[f32], channels: usize, step: usize) -> Vec<f32> {
    let mut means = Vec::with_capacity(samples.len() / step);
    for run in samples.chunks_exact(channels * step) {
        let mean = |channel| {
            (0..step).map(|frame| run[frame * channels + channel]).sum::<f32>() / step as f32
        };
        means.extend((0..channels).map(mean).map(|x| if x.is_finite() { x } else { 0.0 }));
    }
    means
}
