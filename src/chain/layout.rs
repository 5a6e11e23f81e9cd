//! The shape of the sound that goes into a chain.

use crate::denoiser::timing::{CHANNELS, RATE};
use crate::error::{Error, same, within};

/// What a [`Chain`](crate::Chain) is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) rate: u32,
    pub(crate) channels: usize,
    /// `None` until it is said, so that a survey may decide.
    pub(crate) is_separate: Option<bool>,
    pub(crate) is_surround: bool,
    pub(crate) reference_channels: usize,
}

impl Layout {
    /// 1 to 64 interleaved channels at 4,000 to 768,000 Hz. They share one filter, so that a
    /// stereo image stays put.
    pub fn new(rate: u32, channels: usize) -> Self {
        Self { rate, channels, is_separate: None, is_surround: false, reference_channels: 0 }
    }

    /// Gives each channel stages of its own, as for one person a channel.
    pub fn with_separate_channels(self, is_separate: bool) -> Self {
        Self { is_separate: Some(is_separate), ..self }
    }

    /// Says that the channels are a surround mix, so that a survey does not part them for differing.
    pub fn with_surround(self, is_surround: bool) -> Self {
        Self { is_surround, ..self }
    }

    /// Adds echo cancellation, for a loudspeaker signal of this many channels at the same rate.
    pub fn with_reference(self, channels: usize) -> Self {
        Self { reference_channels: channels, ..self }
    }

    /// Refuses what building a chain would.
    pub fn check(self) -> Result<(), Error> {
        within("the sample rate in Hz", self.rate as usize, RATE)?;
        within("the number of channels", self.channels, CHANNELS)?;
        within("the reference's number of channels", self.reference_channels, 0..=*CHANNELS.end())
            .map(drop)
    }

    pub(crate) fn frames_in(self, samples: &[f32]) -> Result<usize, Error> {
        let frames = samples.len() / self.channels;
        same("the samples given and those in whole frames", samples.len(), frames * self.channels)?;
        Ok(frames)
    }

    pub(crate) fn check_reference(self, reference: &[f32], frames: usize) -> Result<(), Error> {
        let needed = frames * self.reference_channels;
        same("the reference's samples and those needed", reference.len(), needed)
    }
}
