//! The echo's delay for each pair of microphone and speaker, so that the next call finds it sooner.

use std::time::Duration;

use tdc_system::memory;

use super::steering::Steering;

/// Each line holds the milliseconds, the microphone and the reference, parted by tabs.
const FILE: &str = "echoes";
const MOST_PAIRS: usize = 32;

/// Tells the canceller what is known of the devices in use, and notes what it has found.
#[derive(Default)]
pub struct EchoMemory {
    pair: String,
    delay_ms: Option<u32>,
}

impl EchoMemory {
    pub fn follow(&mut self, own: &mut Steering) {
        let (routing, meters) = (own.engine.routing.get(), &own.engine.meters);
        let Some(reference) = routing.reference else { return };
        let (pair, found) =
            (format!("\t{}\t{}", routing.microphone.id, reference.id), meters.echo_delay_ms());
        if pair != self.pair {
            let known =
                memory::recall(FILE).iter().find_map(|it| it.strip_suffix(&pair)?.parse().ok());
            own.expect_echo(known.map(Duration::from_millis));
            // What the canceller has now is still the last pair's.
            *self = Self { pair, delay_ms: found };
        } else if let Some(delay_ms) = found
            && self.delay_ms.replace(delay_ms) != found
        {
            let others = memory::recall(FILE).into_iter().filter(|it| !it.ends_with(&pair));
            let lines = [format!("{delay_ms}{pair}")].into_iter().chain(others).take(MOST_PAIRS);
            memory::remember(FILE, &lines.collect::<Vec<_>>());
        }
    }
}
