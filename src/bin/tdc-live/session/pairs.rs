//! What is known of each pair of devices, so that the next call starts with it: the echo's delay,
//! and the buffer that they needed.

use std::time::Duration;

use tdc_system::memory;

use super::steering::Steering;
use crate::engine::{Buffering, Devices};

/// In both files a line holds milliseconds, the microphone and the other device, parted by tabs.
const ECHOES: &str = "echoes";
const BUFFERS: &str = "buffers";
const MOST_PAIRS: usize = 32;

fn recall(file: &str, pair: &str) -> Option<String> {
    memory::recall(file).iter().find_map(|line| line.strip_suffix(pair).map(Into::into))
}

fn remember(file: &str, pair: &str, value: String) {
    let others = memory::recall(file).into_iter().filter(|line| !line.ends_with(pair));
    let lines = [value + pair].into_iter().chain(others).take(MOST_PAIRS);
    memory::remember(file, &lines.collect::<Vec<_>>());
}

fn pair(microphone: &str, other: Option<&str>) -> String {
    format!("\t{microphone}\t{}", other.unwrap_or_default())
}

pub fn needed_by(devices: &Devices) -> Buffering {
    let speaker = devices.speakers.first().map(|it| it.id());
    let line = recall(BUFFERS, &pair(&devices.microphone.id(), speaker.as_deref()));
    let mut all = line.iter().flat_map(|it| it.split(' ')).filter_map(|ms| ms.parse::<u16>().ok());
    let mut next = || all.next().map_or(0.0, |ms| f64::from(ms) / 1e3);
    Buffering { buffer: next(), reserve: next() }
}

/// Tells one engine what is known of the devices in use, and notes what it finds.
#[derive(Default)]
pub struct PairMemory {
    echo_pair: String,
    delay_ms: Option<u32>,
    buffering: Option<Buffering>,
}

impl PairMemory {
    pub fn follow(&mut self, own: &mut Steering) {
        let routing = own.engine.routing.get();
        let with = |other| pair(&routing.microphone.id, other);
        let (now, is_ours) = (routing.buffering, own.stack.chosen().buffer.is_none());
        if self.buffering.replace(now).is_some_and(|before| before != now) && is_ours {
            let value = format!("{:.0} {:.0}", now.buffer * 1e3, now.reserve * 1e3);
            remember(BUFFERS, &with(routing.speakers.first().map(|it| &*it.id)), value);
        }
        if let Some(reference) = &routing.reference {
            self.follow_echo(own, with(Some(&reference.id)));
        }
    }

    fn follow_echo(&mut self, own: &mut Steering, pair: String) {
        let found = own.engine.meters.echo_delay_ms();
        if pair != self.echo_pair {
            let known = recall(ECHOES, &pair).and_then(|ms| ms.parse().ok());
            own.expect_echo(known.map(Duration::from_millis));
            // What the canceller has now is still the last pair's.
            (self.echo_pair, self.delay_ms) = (pair, found);
        } else if let Some(delay_ms) = found
            && self.delay_ms.replace(delay_ms) != found
        {
            remember(ECHOES, &pair, delay_ms.to_string());
        }
    }
}
