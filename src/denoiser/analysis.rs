//! What the input holds: its recent samples, their spectrum, and that spectrum in bands.

pub mod bands;
pub mod history;
pub mod spectrum;
pub mod voicing;
