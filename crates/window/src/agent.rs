//! The thread that follows what tdc-live tells, and carries out the orders of the window and the tray.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, select, tick, unbounded};
use tdc_control::{Absent, Change, Event, Instance, Request, Status};
use tdc_system::{memory, now, spawn};

use crate::link::{Link, Order};
use crate::picture::{Microphone, Picture, Test};
use crate::program;

/// How often it looks for a tdc-live that someone else has started.
const LOOKING: Duration = Duration::from_secs(1);
/// The remembered lines of this name say whether the other side is to be cleaned.
const OTHER_SIDE: &str = "other-side";
const SUSPENDED: &str = "tdc-live is suspended; resume or restart it";

/// An event in answer to a request, or `None` at their end.
type Told = (Instance, Request, Option<Event>);

pub struct Agent {
    link: Link,
    changed: Sender<()>,
    told: Sender<Told>,
    /// Each program with a virtual device that it has subscribed to, as it last stood.
    runs: BTreeMap<Instance, Microphone>,
    /// Why the last virtual microphone ended.
    failure: Option<String>,
    /// Those whose readings are coming.
    watched: BTreeSet<Instance>,
}

impl Agent {
    /// `changed` is made ready whenever the state has changed.
    pub fn run(link: Link, orders: &Receiver<Order>, changed: Sender<()>) {
        let ((told, events), ticks) = (unbounded(), tick(LOOKING));
        let mut this = Self {
            link,
            changed,
            told,
            runs: BTreeMap::new(),
            failure: None,
            watched: BTreeSet::new(),
        };
        loop {
            select! {
                recv(orders) -> order => if let Some(order) = order.ok().filter(|it| !matches!(it, Order::Look)) {
                    let refusal = this.obey(order).err().map(|error| format!("{error:#}"));
                    this.link.change(|picture| picture.refusal = refusal);
                },
                recv(events) -> told => if told.is_ok_and(|told| !this.note(told)) {
                    continue;
                },
                recv(ticks) -> _ => {}
            }
            let looked = this.subscribe().err().map(|error| format!("{error:#}"));
            this.show(looked);
        }
    }

    fn subscribe(&mut self) -> Result<()> {
        for new in Instance::all()?.into_iter().filter(|it| it.virtual_mic || it.virtual_speaker) {
            if !self.runs.contains_key(&new) {
                self.follow(new, Request::Subscribe)?;
                self.runs.insert(new, Microphone::Starting);
            }
        }
        let running = Vec::from_iter(self.running().map(|it| it.0));
        for instance in running {
            if self.link.is_watched() && self.watched.insert(instance) {
                self.follow(instance, Request::Watch)?;
            }
        }
        Ok(())
    }

    fn follow(&self, instance: Instance, request: Request) -> Result<()> {
        let (told, link) = (self.told.clone(), self.link.clone());
        let read = move || {
            let is_wanted = |_: &Event| !matches!(request, Request::Watch) || link.is_watched();
            let events = instance.follow(&request).into_iter().flatten();
            let events =
                events.map(|it| it.unwrap_or_else(|error| Event::Failed(error.to_string())));
            for event in events.take_while(is_wanted) {
                let _ = told.send((instance, request.clone(), Some(event)));
            }
            let _ = told.send((instance, request, None));
        };
        spawn("events", read).map(drop)
    }

    /// Returns whether a program's state has changed. What has ended is taken up at the next look.
    fn note(&mut self, (from, request, event): Told) -> bool {
        let paint = |how: &dyn Fn(&mut Picture)| _ = self.link.change(how);
        match (request, event) {
            (Request::Subscribe, Some(Event::Status(status))) => {
                self.failure.take_if(|_| from.virtual_mic);
                self.runs.insert(from, Microphone::Running(status));
                return true;
            }
            (Request::Subscribe, Some(Event::AwaitsServer)) => {
                self.runs.insert(from, Microphone::AwaitsServer);
                return true;
            }
            (Request::Subscribe, Some(Event::Failed(cause))) if !from.virtual_mic => {
                paint(&|it| it.refusal = Some(cause.clone()))
            }
            (Request::Subscribe, Some(Event::Failed(cause))) => {
                self.failure =
                    Some(cause).filter(|_| self.microphone().is_none_or(|it| it == from));
            }
            (Request::Subscribe, None) => {
                self.runs.remove(&from);
                self.show(None);
            }
            (_, Some(Event::Readings(readings))) => {
                paint(&|it| it.hear(readings, from.virtual_mic))
            }
            (_, Some(Event::Inputs(inputs))) => paint(&|it| it.inputs.clone_from(&inputs)),
            (Request::Watch, None) => {
                self.watched.remove(&from);
                paint(&|it| it.stop_hearing(from));
            }
            (Request::Test, event) => paint(&|it| it.test.follow(event.clone())),
            (Request::Replay { .. }, Some(Event::Refused(cause))) => {
                paint(&|it| it.test = Test::Failed(cause.clone()))
            }
            (Request::Replay { .. }, None) => paint(&|it| it.test.set_playing(None)),
            _ => {}
        }
        false
    }

    fn running(&self) -> impl Iterator<Item = (Instance, &Status)> {
        self.runs.iter().filter_map(|(instance, state)| Some((*instance, state.status()?)))
    }

    fn microphone(&self) -> Option<Instance> {
        self.running().map(|it| it.0).find(|it| it.virtual_mic)
    }

    fn show(&self, trouble: Option<String>) {
        let own = self.microphone().or(self.runs.keys().copied().find(|it| it.virtual_mic));
        let microphone = match own {
            Some(own) if own.is_suspended() => Microphone::Stopped(Some(SUSPENDED.into())),
            Some(own) => self.runs[&own].clone(),
            None => Microphone::Stopped(trouble.or(self.failure.clone())),
        };
        let has_other_side =
            self.running().any(|(_, it)| it.speaker_settings.as_ref().is_some_and(|it| !it.bypass));
        if self.link.change(|it| (it.microphone, it.has_other_side) = (microphone, has_other_side))
        {
            let _ = self.changed.try_send(());
        }
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        let own = self.microphone().context("tdc-live is not running");
        match order {
            Order::Change(change) => drop(own?.ask(&request(change, false))?),
            Order::Test => {
                self.follow(own?, Request::Test)?;
                self.link.change(|picture| picture.test = Test::Recording { since: now() });
            }
            Order::Replay { is_cleaned } => {
                self.follow(own?, Request::Replay { is_cleaned })?;
                self.link.change(|picture| picture.test.set_playing(Some(is_cleaned)));
            }
            Order::Start => {
                self.failure = None;
                if find(|it| it.virtual_mic)?.is_none() {
                    program::start("virtual-mic")?;
                    self.subscribe()?;
                }
                if memory::recall(OTHER_SIDE) == ["on"] && find(|it| it.virtual_speaker)?.is_none()
                {
                    program::start("virtual-speaker")?;
                }
            }
            Order::OtherSide(is_on) => {
                memory::remember(OTHER_SIDE, &[if is_on { "on" } else { "off" }.into()]);
                match find(|it| it.virtual_speaker)? {
                    None if is_on => program::start("virtual-speaker")?,
                    None => {}
                    Some(alone) if !is_on && !alone.virtual_mic => drop(alone.ask(&Request::Quit)),
                    // One that shares its process with the microphone cannot stop alone.
                    Some(other) => {
                        drop(other.ask(&request(Change::Bypass((!is_on).into()), true))?)
                    }
                }
            }
            Order::Quit => {
                // One that has just ended needs no telling.
                self.runs.keys().for_each(|it| drop(it.ask(&Request::Quit)));
                self.link.end();
            }
            Order::Look => {}
        }
        Ok(())
    }
}

fn request(change: Change, speaker: bool) -> Request {
    Request::Change { changes: vec![change], speaker, remembers: true }
}

/// Passes over the sockets that a crash has left.
fn find(is_meant: fn(&Instance) -> bool) -> Result<Option<Instance>> {
    let is_gone = |error: anyhow::Error| error.downcast_ref() == Some(&Absent::Gone);
    Ok(Instance::all()?
        .into_iter()
        .find(|it| is_meant(it) && !it.ask(&Request::Status).is_err_and(is_gone)))
}
