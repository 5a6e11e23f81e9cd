//! A live run: the one owner of its settings and devices, which takes requests and sends events.
//!
//! The screen's keys, `set` and the window all reach it through `clients`. For each engine,
//! `steering` holds the settings and makes the changes, and `status` says how things stand.

pub mod check;
mod clients;
mod demo;
mod pair_memory;
mod pairs;
mod start;
mod status;
mod steering;
mod tester;
mod wiring;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result};
use crossbeam_channel::Sender;
use tdc_control::{Call, Event, Request, State, Status};

pub use clients::{Clients, Line};
pub use start::Plan;
pub use wiring::clear_dead_speaker;

use crate::engine::{self, Ending, Meters, Role};
use pair_memory::PairMemory;
use steering::Steering;
use tester::{Tester, refusal};

/// How often it looks at its engines: while its readings are on show, awake, and asleep.
const WATCHED_GLANCE: Duration = Duration::from_millis(80);
const GLANCE: Duration = Duration::from_millis(200);
const SLEEPY_GLANCE: Duration = Duration::from_millis(400);

pub struct Session {
    /// Of two engines the microphone's is the first. That is the one meant, unless the speaker is named.
    engines: Vec<Steering>,
    tester: Tester,
}

impl Session {
    pub fn start(plan: Plan, loops_demo: bool) -> Result<Self> {
        Ok(Self {
            tester: Tester::new(plan.usual_output.clone()),
            engines: plan.start(loops_demo)?,
        })
    }

    /// Of each engine, as if it ran alone.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        self.engines.iter().map(status::of)
    }

    pub fn status(&self) -> Status {
        let others = self.engines[1..].iter().map(status::of);
        others.fold(status::of(&self.engines[0]), |mut all, other| {
            all.remembered.extend(other.remembered);
            all.readings.speaker_db = other.readings.speaker_db;
            let Status { speaker_settings, virtual_speaker, .. } = other;
            Status { speaker_settings, virtual_speaker, ..all }
        })
    }

    /// Of the first engine.
    pub fn meters(&self) -> Arc<Meters> {
        Arc::clone(&self.engines[0].engine.meters)
    }

    /// What the engines have reported since this was last asked.
    pub fn events(&self) -> impl Iterator<Item = engine::Event> {
        self.engines.iter().flat_map(|it| it.engine.events.try_iter())
    }

    /// Until it is told to quit, or is over. Returns its last status, and how each engine ended.
    pub fn run(
        mut self,
        clients: &mut Clients,
        events: Sender<engine::Event>,
    ) -> (Status, Vec<Ending>) {
        let mut pairs = Vec::from_iter(self.engines.iter().map(|_| PairMemory::default()));
        while !self.is_over() {
            pairs.iter_mut().zip(&mut self.engines).for_each(|(pair, own)| pair.follow(own));
            self.events().for_each(|event| drop(events.send(event)));
            clients.publish(self.status());
            self.engines[0].set_watched(clients.is_watched());
            if !clients.is_watched() {
                self.tester.forget();
            }
            let glance = match self.statuses().all(|it| it.state == State::Asleep) {
                _ if clients.is_watched() => WATCHED_GLANCE,
                true => SLEEPY_GLANCE,
                false => GLANCE,
            };
            let Some(Call { request, reply }) = clients.next(glance) else { continue };
            let event = self.obey(&request, &reply).unwrap_or_else(|it| Some(refusal(it)));
            event.into_iter().for_each(|event| drop(reply.try_send(event)));
            if let Request::Quit = request {
                break;
            }
        }
        (self.status(), self.engines.into_iter().map(|it| it.engine.finish()).collect())
    }

    fn is_over(&self) -> bool {
        let first = &self.engines[0].engine;
        let only_records = || first.routing.get().speakers.is_empty();
        self.engines.iter().any(|it| it.engine.is_over())
            || (first.meters.recording_failed.load(Relaxed) && only_records())
    }

    /// Returns the answer, unless that comes later.
    fn obey(&mut self, request: &Request, reply: &Sender<Event>) -> Result<Option<Event>> {
        match request {
            Request::Change { changes, speaker, remembers } => {
                let is_meant = |it: &&mut Steering| !speaker || it.role == Role::VirtualSpeaker;
                let meant = self.engines.iter_mut().find(is_meant);
                meant
                    .context("no virtual speaker is running; start one with --virtual-speaker")?
                    .change(changes, *remembers)?;
            }
            Request::Test => {
                return self.tester.test(&self.engines[0], reply.clone()).map(|()| None);
            }
            Request::Replay { is_cleaned } => {
                return self.tester.replay(*is_cleaned, reply.clone()).map(|()| None);
            }
            Request::Status | Request::Subscribe | Request::Watch | Request::Quit => {}
        }
        Ok(Some(Event::Status(self.status().into())))
    }
}
