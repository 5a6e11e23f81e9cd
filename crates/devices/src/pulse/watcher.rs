//! A thread that sleeps until the server has news, and then takes a new snapshot.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, TrySendError};
use pulseaudio::protocol::{Command, SubscriptionMask};

use super::connection::Connection;
use super::snapshot::Snapshot;
use tdc_system::spawn;

/// The wait before a server that is gone is tried again.
const RETRY: Duration = Duration::from_millis(400);
/// News comes in flurries, as when a slider is dragged. One snapshot serves this much of one.
const FLURRY: Duration = Duration::from_millis(2);

struct Watcher {
    latest: Mutex<Option<Arc<Snapshot>>>,
    subscribers: Mutex<Vec<Sender<()>>>,
}

/// One serves all devices, for as long as the program runs.
static WATCHER: LazyLock<Watcher> = LazyLock::new(|| {
    // Without the thread, devices are still reopened when they fail.
    let _ = spawn("watcher", || {
        loop {
            let _ = watch();
            publish(None);
            std::thread::sleep(RETRY);
        }
    });
    Watcher { latest: Mutex::new(None), subscribers: Mutex::default() }
});

/// `None` while there is no server.
pub fn latest() -> Option<Arc<Snapshot>> {
    WATCHER.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Looks at once, for a caller that has changed something and must not be told of the time before.
pub fn refresh(server: &mut Connection) -> Result<Arc<Snapshot>> {
    let now = Arc::new(Snapshot::take(server)?);
    publish(Some(Arc::clone(&now)));
    Ok(now)
}

/// Ready whenever [`latest`] has changed.
pub fn subscribe() -> Receiver<()> {
    let (sender, changes) = crossbeam_channel::bounded(1);
    WATCHER.subscribers.lock().unwrap_or_else(PoisonError::into_inner).push(sender);
    changes
}

fn watch() -> Result<()> {
    use SubscriptionMask as About;
    // On a connection of their own, events cannot be lost among the answers.
    let (mut events, mut questions) = (Connection::open()?, Connection::open()?);
    events.tell(&Command::Subscribe(
        About::SOURCE | About::SINK | About::SOURCE_OUTPUT | About::SINK_INPUT | About::SERVER,
    ))?;
    events.socket.get_ref().set_read_timeout(None)?;
    loop {
        refresh(&mut questions)?;
        events.next_packet()?;
        std::thread::sleep(FLURRY);
        while events.has_input() {
            events.next_packet()?;
        }
    }
}

fn publish(snapshot: Option<Arc<Snapshot>>) {
    let mut latest = WATCHER.latest.lock().unwrap_or_else(PoisonError::into_inner);
    let has_changed = match (&*latest, &snapshot) {
        (Some(old), Some(new)) => new.taken_at > old.taken_at,
        (old, new) => old.is_some() || new.is_some(),
    };
    if has_changed {
        *latest = snapshot;
        // If a channel is full, the change is known already.
        let mut subscribers = WATCHER.subscribers.lock().unwrap_or_else(PoisonError::into_inner);
        subscribers.retain(|it| !matches!(it.try_send(()), Err(TrySendError::Disconnected(()))));
    }
}
