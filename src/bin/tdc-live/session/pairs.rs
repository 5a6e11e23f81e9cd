//! What is known of each pair of devices, so that the next call starts with it: the echo's delay,
//! and the buffer that they needed.

use tdc_system::memory;

use crate::engine::{Buffering, Devices};

/// In both files a line holds milliseconds, the microphone and the other device, parted by tabs.
pub const ECHOES: &str = "echoes";
pub const BUFFERS: &str = "buffers";
const MOST_PAIRS: usize = 32;

pub fn recall(file: &str, pair: &str) -> Option<String> {
    memory::recall(file).iter().find_map(|line| line.strip_suffix(pair).map(Into::into))
}

pub fn remember(file: &str, pair: &str, value: String) {
    let others = memory::recall(file).into_iter().filter(|line| !line.ends_with(pair));
    let lines = [value + pair].into_iter().chain(others).take(MOST_PAIRS);
    memory::remember(file, &lines.collect::<Vec<_>>());
}

pub fn pair(microphone: &str, other: Option<&str>) -> String {
    format!("\t{microphone}\t{}", other.unwrap_or_default())
}

pub fn needed_by(devices: &Devices) -> Buffering {
    let speaker = devices.speakers.first().map(|it| it.id());
    let line = recall(BUFFERS, &pair(&devices.microphone.id(), speaker.as_deref()));
    let mut all = line.iter().flat_map(|it| it.split(' ')).filter_map(|ms| ms.parse::<u16>().ok());
    let mut next = || all.next().map_or(0.0, |ms| f64::from(ms) / 1e3);
    Buffering { buffer: next(), reserve: next() }
}
