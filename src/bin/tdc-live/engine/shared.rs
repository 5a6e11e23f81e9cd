//! What more than one stage of the engine uses.

pub mod controls;
pub mod events;
pub mod meters;
pub mod peak_hold;
pub mod resampler;
pub mod ring;
pub mod role;
pub mod timing;
