//! The echo's reference: open while it is wanted, and reported when it cannot be.

use std::mem::replace;

use tdc_devices::{Capture, Review};

use super::watchdog::Watchdog;
use crate::engine::shared::events::Event;
use crate::engine::worker::{Command, WorkerHandle};

pub struct Reference {
    pub watchdog: Watchdog<Capture>,
    was_open: bool,
    had_failed: bool,
}

impl Reference {
    pub fn new(watchdog: Watchdog<Capture>) -> Self {
        Self { watchdog, was_open: false, had_failed: false }
    }

    /// Returns whether it has changed, and any event for the user.
    pub fn follow(
        &mut self,
        is_wanted: bool,
        buffer: f64,
        worker: &WorkerHandle,
    ) -> (bool, Option<Event>) {
        let Self { watchdog, was_open, had_failed } = self;
        let is_another = watchdog.review(buffer).0 != Review::Unchanged;
        if is_wanted && watchdog.is_asleep() {
            watchdog.wake(buffer);
        } else if !is_wanted {
            watchdog.sleep();
        }
        if replace(was_open, watchdog.is_open()) && !watchdog.is_open() {
            let _ = worker.send(Command::Reference(None));
        }
        let has_failed = watchdog.failure.is_some();
        let is_new = replace(had_failed, has_failed) != has_failed;
        (is_another || is_new, watchdog.failure.clone().filter(|_| is_new).map(Event::NoReference))
    }
}
