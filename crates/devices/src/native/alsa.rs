//! What ALSA needs that Core Audio and WASAPI do not.

/// libasound prints a page of complaints for each device that it cannot find. This holds per thread.
pub fn hush() {
    drop(::alsa::Output::local_error_handler());
}

/// ALSA's plugin for a sound server must not have it: cpal can spin on that, and would then starve
/// the worker.
pub fn wants_priority(id: &str, server_runs: bool) -> bool {
    id.contains("CARD=") || !server_runs
}
