//! What the engine is to do with the sound, as one value that is replaced whole.
//!
//! The worker reads the latest at each block. So no flood of changes can fill a queue, no block
//! sees half of a change, and each holds through sleep and through a change of microphone.

use std::time::Duration;

use tdc_live::settings::Resolved;
use triple_buffer::{Input, Output, triple_buffer};

#[derive(Clone, Copy, Default)]
pub struct Controls {
    pub resolved: Resolved,
    pub bypassed: bool,
    /// The noise estimate is held as it is.
    pub frozen: bool,
    /// How often the user has asked to start afresh.
    pub relearnings: u32,
    /// Its levels are on show, so a virtual microphone stays awake.
    pub is_watched: bool,
    /// The delay of an earlier call.
    pub expected_echo: Option<Duration>,
}

/// The one writer, for the worker and the supervisor.
pub struct Publisher([Input<Controls>; 2]);

impl Publisher {
    pub fn new(first: Controls) -> (Self, [Output<Controls>; 2]) {
        let [(to_one, one), (to_other, other)] = [&first; 2].map(triple_buffer);
        (Self([to_one, to_other]), [one, other])
    }

    pub fn publish(&mut self, controls: Controls) {
        self.0.iter_mut().for_each(|input| input.write(controls));
    }
}
