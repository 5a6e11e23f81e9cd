//! Tells one engine what is known of the devices in use, and notes what it finds.

use std::time::Duration;

use super::pairs::{BUFFERS, ECHOES, pair, recall, remember};
use super::steering::Steering;
use crate::engine::Buffering;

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
