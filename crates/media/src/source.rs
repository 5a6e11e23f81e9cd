//! What the readers of all formats have in common.

use anyhow::{Result, ensure};
use symphonia::core::audio::conv::ConvertibleSample;
use thiserror::Error;

use super::format::Format;
use super::tags::Tags;

/// With full scale at ±1.
pub trait Sample: ConvertibleSample + Into<f64> {}

impl Sample for f32 {}
impl Sample for f64 {}

pub trait Source {
    fn about(&self) -> &About;

    /// The length that a pipe's header gives, which more sound may follow.
    fn claimed_frames(&self) -> Option<u64> {
        None
    }

    /// Puts the next interleaved frames, if any, in the empty `samples`. Returns false at the end.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool>;

    /// The same, for formats that hold more than 24 bits.
    fn read_exactly(&mut self, samples: &mut Vec<f64>) -> Result<bool> {
        let mut narrow = Vec::new();
        let more = self.read(&mut narrow)?;
        samples.extend(narrow.into_iter().map(f64::from));
        Ok(more)
    }

    /// What was amiss, once all has been read.
    fn warning(&self) -> Option<String>;

    /// The share that has been read, where the place in the file does not tell.
    fn progress(&self) -> Option<f64> {
        None
    }
}

#[derive(Clone)]
pub struct About {
    pub format: Format,
    pub tags: Tags,
    pub track: Track,
    /// The length, where it is known exactly before reading.
    pub frames: Option<u64>,
}

/// One of a file's sound tracks.
#[derive(Clone, Copy)]
pub struct Track {
    pub index: usize,
    pub count: usize,
}

impl Track {
    /// `wanted` counts from 1.
    pub fn choose(wanted: Option<usize>, count: usize) -> Result<Self> {
        ensure!(count > 0, NoSound);
        let number = wanted.unwrap_or(1);
        ensure!((1..=count).contains(&number), NoSuchTrack { number, count });
        Ok(Self { index: number - 1, count })
    }
}

#[derive(Debug, Error)]
#[error("it holds no sound track")]
pub struct NoSound;

#[derive(Debug, Error)]
#[error("it has no sound track {number}; give --track a number from 1 to {count}")]
pub struct NoSuchTrack {
    number: usize,
    count: usize,
}

/// Nothing is wrong with the file, but we lack what it needs. It ends the sentence "it holds …".
#[derive(Debug, Error)]
#[error("it holds {0}, which tdc-live reads only through ffmpeg")]
pub struct Lacking(pub String);

impl Lacking {
    pub fn changing_format() -> Self {
        Self("sound whose rate or channels change part-way".into())
    }
}

/// The container cannot be followed past some point. It holds what else is known, with its brackets.
#[derive(Debug, Error)]
#[error("it is cut short or damaged{0}")]
pub struct Damaged(pub String);

pub fn cut_short(frames: u64) -> String {
    format!("it is cut short or damaged; all {frames} samples that it holds were read")
}

pub fn silenced(frames: u64, rate: u32) -> String {
    let seconds = frames as f64 / f64::from(rate);
    format!("it is damaged; {seconds:.2} s that could not be read were replaced by silence")
}
