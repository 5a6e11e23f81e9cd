//! Whole recordings, cleaned as `tdc-live clean` cleans a file.
//!
//! Unlike a stream, a recording can be looked through first. So its noise is known from the first
//! sample, music that stands alone is kept, channels with different sources are cleaned apart, and
//! the nearest voice is known whoever speaks first.
//!
//! ```
//! use tdc_live::{Layout, Settings, recording};
//!
//! let mut samples = vec![0.0; 16_000];
//! let cleaned = recording::clean(&mut samples, &Settings::default(), Layout::new(16_000, 1))?;
//! assert_eq!(cleaned.voice_probability.len(), 100);
//! # Ok::<(), tdc_live::Error>(())
//! ```
//!
//! For a recording that does not fit in memory, read it twice: into a [`Survey`], then into a [`Pass`].

mod channels;
mod contents;
mod excerpt;
mod loudspeaker;
mod opening;
mod pass;
mod room_tone;
mod stretches;
mod survey;

pub use pass::{Pass, Piece};
pub use survey::{Plan, Survey};

use crate::chain::{Chain, Layout};
use crate::denoiser::Settings;
use crate::error::Error;
use crate::level::Level;

const PROBABILITIES_PER_SECOND: u64 = 100;
/// The survey takes about this share of the time.
const SURVEY_SHARE: f32 = 0.1;

/// What [`clean`] found on the way.
#[derive(Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// How the recording was cleaned.
    pub plan: Plan,
    /// One value for each 10 ms that the recording has begun.
    pub voice_probability: Vec<f32>,
}

/// Cleans interleaved `samples` in place, with no latency. [`Quality::Auto`](crate::Quality) is `Best` here.
pub fn clean(samples: &mut [f32], settings: &Settings, layout: Layout) -> Result<Cleaned, Error> {
    clean_with(samples, settings, layout, Level::default(), &mut |_| Ok(()))
}

/// The same at a `level`, whose AGC looks ahead.
///
/// `progress` is told the share done, from 0 to 1, for each 10 ms of sound. An error from it stops
/// the work, and leaves the samples partly cleaned.
pub fn clean_with<E: From<Error>>(
    samples: &mut [f32],
    settings: &Settings,
    layout: Layout,
    level: Level,
    progress: &mut dyn FnMut(f32) -> Result<(), E>,
) -> Result<Cleaned, E> {
    let mut survey = Survey::new(settings, layout)?;
    layout.frames_in(samples)?;
    let (rate, channels) = (u64::from(layout.rate), layout.channels);
    let step = (rate / PROBABILITIES_PER_SECOND) as usize * channels;
    let parts = samples.len().div_ceil(step) as f32;
    for (index, part) in samples.chunks(step).enumerate() {
        progress(SURVEY_SHARE * index as f32 / parts)?;
        if !survey.add(part)? {
            break;
        }
    }
    let mut plan = survey.finish();
    let mut chain = Chain::new(&plan.settings, plan.layout)?;
    plan.warm_up(&mut chain);

    let mut pass = Pass::new(chain, plan.music.clone()).with_level(level);
    let (mut input, mut done, mut voice_probability) = (Vec::new(), 0, Vec::new());
    let mut store = |samples: &mut [f32], piece: Piece| {
        samples[done..][..piece.after.len()].copy_from_slice(piece.after);
        done += piece.after.len();
        let count = ((done / channels) as u64 * PROBABILITIES_PER_SECOND).div_ceil(rate);
        voice_probability.resize(count as usize, piece.voice_probability);
        Ok::<(), Error>(())
    };
    for start in (0..samples.len()).step_by(step) {
        progress(SURVEY_SHARE + (1.0 - SURVEY_SHARE) * (start / step) as f32 / parts)?;
        input.clear();
        input.extend_from_slice(&samples[start..samples.len().min(start + step)]);
        pass.feed(&input, None, &mut |piece| store(samples, piece))?;
    }
    pass.flush(&mut |piece| store(samples, piece))?;
    progress(1.0)?;
    Ok(Cleaned { plan, voice_probability })
}
