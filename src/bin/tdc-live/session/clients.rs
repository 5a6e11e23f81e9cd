//! Who asks the session, from the socket or from this process, and who has subscribed to it.

use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use crossbeam_channel::{Receiver, Sender, bounded};
use tdc_control::{Call, Device, Event, Readings, Request, Status};
use tdc_devices::{self as devices, Direction};
use tdc_system::now;

const WAITING_CALLS: usize = 64;
/// Of more subscribers than this, the oldest is dropped. One that has gone shows only when it is told something.
const SUBSCRIBERS: usize = 32;
/// The microphones are listed this many seconds apart.
const LISTING: f64 = 2.0;

/// The way to the session.
#[derive(Clone)]
pub struct Line(pub Sender<Call>);

impl Line {
    /// `None` if no answer comes in time.
    pub fn ask(&self, request: Request, patience: Duration) -> Option<Result<Status>> {
        let (call, events) = Call::new(request);
        self.0.send_timeout(call, patience).ok()?;
        match events.recv_timeout(patience).ok()? {
            Event::Status(status) => Some(Ok(*status)),
            Event::Refused(cause) => Some(Err(anyhow!(cause))),
            _ => None,
        }
    }

    pub fn quit(&self) {
        let _ = self.0.send_timeout(Call::new(Request::Quit).0, Duration::from_secs(5));
    }

    /// The session quits once this is dropped, even by a panic.
    pub fn quitter(self) -> impl Drop {
        struct Quitter(Line);
        impl Drop for Quitter {
            fn drop(&mut self) {
                self.0.quit();
            }
        }
        Quitter(self)
    }
}

/// Those who are told the same events, and the last of those.
#[derive(Default)]
struct Audience {
    members: Vec<Sender<Event>>,
    last: Option<Event>,
}

impl Audience {
    fn join(&mut self, member: Sender<Event>) {
        self.last.iter().for_each(|event| drop(member.try_send(event.clone())));
        self.members.insert(0, member);
        self.members.truncate(SUBSCRIBERS);
    }

    /// One that has gone, or does not keep up, is dropped.
    fn tell(&mut self, event: &Event) {
        self.members.retain(|member| member.try_send(event.clone()).is_ok());
    }

    fn tell_if_new(&mut self, event: Event) {
        if self.last.as_ref() != Some(&event) {
            self.tell(&event);
            self.last = Some(event);
        }
    }
}

pub struct Clients {
    calls: Receiver<Call>,
    subscribers: Audience,
    watchers: Audience,
    listed_at: f64,
}

impl Clients {
    pub fn new() -> (Self, Line) {
        let ((line, calls), [subscribers, watchers]) = (bounded(WAITING_CALLS), Default::default());
        (Self { calls, subscribers, watchers, listed_at: f64::MIN }, Line(line))
    }

    /// The next call that needs an answer, if one comes in time. Subscriptions are taken here.
    pub fn next(&mut self, patience: Duration) -> Option<Call> {
        match self.calls.recv_timeout(patience).ok()? {
            Call { request: Request::Subscribe, reply } => self.subscribers.join(reply),
            Call { request: Request::Watch, reply } => self.watchers.join(reply),
            call => return Some(call),
        }
        None
    }

    pub fn has_subscriber(&self) -> bool {
        !self.subscribers.members.is_empty()
    }

    pub fn is_watched(&self) -> bool {
        !self.watchers.members.is_empty()
    }

    /// For the time before the session runs. Returns false if it is told to quit.
    pub fn put_off(&mut self, patience: Duration) -> bool {
        let Some(Call { request, reply }) = self.next(patience) else { return true };
        let _ = reply.try_send(Event::AwaitsServer);
        !matches!(request, Request::Quit)
    }

    pub fn announce(&mut self, event: Event) {
        self.subscribers.tell_if_new(event);
    }

    pub fn publish(&mut self, status: Status) {
        self.watchers.tell(&Event::Readings(status.readings));
        self.announce(Event::Status(Status { readings: Readings::default(), ..status }.into()));
        if self.is_watched() && now() - self.listed_at > LISTING {
            self.watchers.tell_if_new(Event::Inputs(microphones()));
            self.listed_at = now();
        }
    }

    /// Tells all, those who have yet to be answered too, if the run ends in an error.
    pub fn close(mut self, failure: Option<&Error>) {
        self.subscribers.members.extend(self.calls.try_iter().map(|call| call.reply));
        failure.inspect(|error| self.subscribers.tell(&Event::Failed(format!("{error:#}"))));
    }
}

/// The real ones. Where a sound server has any, the cards behind it are left out.
fn microphones() -> Vec<Device> {
    let mut all = devices::list(Direction::Input);
    all.retain(|it| it.monitor_of.is_none() && !it.is_virtual && !it.is_cable());
    let has_server = all.iter().any(|it| it.served_rate.is_some());
    all.retain(|it| it.served_rate.is_some() == has_server);
    all.into_iter().map(|it| Device { id: it.id, name: it.name, present: true }).collect()
}
