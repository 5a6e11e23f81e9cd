//! The qualities, one row each. All that differs between them is read from this table.

use std::str::FromStr;

use crate::error::{Error, named};

/// How much latency and CPU the network may spend on the sound.
///
/// The tracker gains nothing by more, so with it, or at μ = 0, a denoiser is built as `Fast`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// `Fast` for a stream, and `Best` for a whole [recording](crate::recording).
    Auto,
    /// 10 ms of latency.
    Fast,
    /// 20 ms, with a finer mask that removes the noise between a voice's harmonics.
    High,
    /// 60 ms, since it also looks ahead.
    Best,
}

impl Quality {
    /// Every quality, in the order by which the C interface numbers them.
    pub const ALL: &[Self] = &[Self::Auto, Self::Fast, Self::High, Self::Best];

    /// Its name in flags, config files and bindings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Fast => "fast",
            Self::High => "high",
            Self::Best => "best",
        }
    }

    pub(crate) fn preset(self) -> Preset {
        match self {
            Self::Auto | Self::Fast => FAST,
            Self::High => HIGH,
            Self::Best => BEST,
        }
    }
}

impl FromStr for Quality {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        named("quality", word, Self::ALL, Self::name)
    }
}

/// What a denoiser is built from. A hop is 5 ms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preset {
    /// The hops that share one projector.
    pub block_hops: usize,
    /// The filter's length on either side of its centre.
    pub reach_hops: usize,
    /// The look-ahead: how many later blocks the estimator gets before it judges one.
    pub lag_blocks: usize,
    /// The projector's dimensions.
    pub window: usize,
    /// The dimensions while there is an echo, if `window` is too small to part two voices' harmonics.
    pub echo_window: Option<usize>,
    pub head: Head,
    /// The network's default floor.
    pub floor_db: f64,
    pub bed: Bed,
    /// Under this the tracker takes all for rumble. The network can tell rumble from a low voice.
    pub tracker_rumble_hz: Option<f64>,
}

/// Which of the network's outputs is the mask.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Head {
    /// 43 bands for every hop.
    Trunk,
    /// The fine stage's head with this index, which was trained for the preset's look-ahead.
    Fine(usize),
}

/// The steady noise that is left under a voice, to fill the holes that the mask makes in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bed {
    /// Down to this, steady and sudden noise have the same floor.
    pub level_db: f32,
    /// Past it, up to this much of the floor is for sudden noise alone.
    pub reserve_db: f32,
}

const FAST: Preset = Preset {
    block_hops: 1,
    reach_hops: 1,
    lag_blocks: 0,
    window: 30,
    echo_window: Some(64),
    head: Head::Trunk,
    floor_db: -30.0,
    bed: Bed { level_db: -21.0, reserve_db: 4.0 },
    tracker_rumble_hz: Some(60.0),
};

const HIGH: Preset = Preset {
    block_hops: 2,
    reach_hops: 2,
    lag_blocks: 0,
    window: 128,
    echo_window: None,
    head: Head::Fine(0),
    floor_db: -50.0,
    bed: Bed { level_db: -25.0, reserve_db: 25.0 },
    tracker_rumble_hz: None,
};

const BEST: Preset = Preset {
    block_hops: 2,
    reach_hops: 4,
    lag_blocks: 4,
    window: 160,
    echo_window: None,
    head: Head::Fine(1),
    floor_db: -50.0,
    bed: Bed { level_db: -30.0, reserve_db: 20.0 },
    tracker_rumble_hz: None,
};
