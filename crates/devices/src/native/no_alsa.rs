//! Core Audio and WASAPI print nothing, and give their callbacks priority themselves.

pub fn hush() {}

pub fn wants_priority(_id: &str, _server_runs: bool) -> bool {
    false
}

/// They convert samples of three bytes too.
pub mod packed {
    use anyhow::{Result, bail};

    use crate::device::{Connect, Stream};
    use crate::entry::Direction;

    const UNSUPPORTED: &str = "none of its sample formats is supported";

    pub fn rate(_: &str, _: Direction) -> Result<u32> {
        bail!(UNSUPPORTED)
    }

    pub fn start<P>(_: &str, _: f64, _: bool, _: Connect<P>) -> Result<Box<dyn Stream>> {
        bail!(UNSUPPORTED)
    }
}
