//! From the estimates to the sound: H, its response, and overlap-add.

pub mod design;
mod floor;
pub mod overlap;
pub mod response;
