//! Core Audio and WASAPI print nothing, and give their callbacks priority themselves.

pub fn hush() {}

pub fn wants_priority(_id: &str, _server_runs: bool) -> bool {
    false
}
