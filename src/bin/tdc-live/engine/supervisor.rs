//! Watches the streams from outside their callbacks: reopens them, sizes their buffers, and closes
//! them while nobody listens.

mod buffer_size;
mod ports;
mod reference;
mod reserve;
mod routing;
mod watchdog;

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use crossbeam_channel::Receiver;
use triple_buffer::Output;

use reference::Reference;
use reserve::Reserve;
use routing::Routing;
pub use routing::{Buffering, End, SharedRouting};

use super::capture::{CaptureRings, Mixing};
use super::playback::{Margins, PlaybackMaker};
use super::shared::controls::Controls;
use super::shared::events::{Change, Event, Events};
use super::shared::meters::Meters;
use super::shared::role::Role;
use super::worker::{Command, WorkerHandle};
use buffer_size::BufferSize;
use tdc_devices::{Capture, Microphone, Mute, Playback, Review, Speaker};
use watchdog::Watchdog;

/// Seconds between ticks. Asleep it is woken by the devices, and looks by itself only to be safe.
pub const TICK: f64 = 0.05;
const SLEEPING_TICK: f64 = 1.0;
/// Asleep on devices that cannot wake it, such as a cable.
const POLLING_TICK: f64 = 0.1;
/// Call programs often close the microphone and open it again at once.
const LINGER: f64 = 1.5;
/// The playback ring's spare audio at the usual buffer: the worker's time, and a drift's first push.
const LEAST_MARGIN: f64 = 0.0045;

/// The devices, and how they are to be kept.
pub struct Devices {
    pub microphone: Microphone,
    pub mixing: Mixing,
    /// What the loudspeaker plays, for the echo canceller.
    pub reference: Option<Microphone>,
    pub speakers: Vec<Speaker>,
    /// In seconds. `None` leaves it to the devices.
    pub buffer: Option<f64>,
    /// What they needed in an earlier run.
    pub needed: Buffering,
    /// Whether a microphone that cannot be opened at the start is waited for.
    pub waits: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Demand {
    Heard,
    UnheardSince(f64),
    Asleep,
}

pub struct Supervisor {
    role: Role,
    microphone: Watchdog<Capture>,
    reference: Option<Reference>,
    speakers: Vec<Watchdog<Playback>>,
    size: BufferSize,
    usual_buffer: f64,
    reserve: Reserve,
    margins: Arc<Margins>,
    may_sleep: bool,
    demand: Demand,
    dropouts: u64,
    howls: u64,
    warned_of_load: bool,
    warned_of_zeros: bool,
    cable_is_speaker: bool,
    controls: Output<Controls>,
    mute: Arc<Mute>,
    worker: WorkerHandle,
    meters: Arc<Meters>,
    events: Events,
    pub routing: SharedRouting,
}

impl Supervisor {
    /// Opens every device, or fails.
    pub fn start(
        role: Role,
        devices: Devices,
        (capture, playback): (CaptureRings, PlaybackMaker),
        is_recording: bool,
        worker: WorkerHandle,
        (controls, mute): (Output<Controls>, Arc<Mute>),
        events: Events,
    ) -> Result<Self> {
        let Devices { microphone, reference, speakers, buffer, needed, waits, mixing } = devices;
        let usual_buffer = speakers
            .iter()
            .map(|speaker| speaker.usual_buffer())
            .fold(microphone.usual_buffer(), f64::max);
        let size = BufferSize::new(buffer.unwrap_or(usual_buffer), needed.buffer);
        let (buffer, reserve) = (size.buffer, Reserve::new(needed.reserve));
        playback.margins.ring.set(margin(buffer, usual_buffer));
        playback.margins.reserve.set(reserve.seconds);
        let may_sleep = match role {
            // On macOS a cable cannot tell who listens.
            Role::VirtualMicrophone => {
                !is_recording && matches!(&speakers[..], [only] if only.users().is_some())
            }
            Role::VirtualSpeaker => true,
            Role::Microphone | Role::Player => false,
        };
        // Opening a Bluetooth microphone pulls its headset into hands-free. But only that shows
        // whether a channel that was asked for is there.
        let starts_asleep = may_sleep
            && role == Role::VirtualMicrophone
            && !matches!(mixing, Mixing::Channel(_))
            && speakers[0].users().is_some_and(|them| them.is_empty());
        let reference = reference.map(|it| {
            Reference::new(Watchdog::asleep(it, ports::reference(&capture, worker.clone())))
        });
        let speakers = speakers.into_iter().enumerate().map(|(slot, speaker)| {
            Watchdog::open(
                speaker,
                ports::playback(playback.clone(), slot, worker.clone()),
                buffer,
                role == Role::VirtualSpeaker && waits,
            )
        });
        let port = ports::capture(capture, worker.clone());
        let mut this = Self {
            speakers: speakers.collect::<Result<_>>()?,
            microphone: match starts_asleep {
                true => Watchdog::asleep(microphone, port),
                false => Watchdog::open(microphone, port, buffer, waits)?,
            },
            reference,
            size,
            reserve,
            usual_buffer,
            margins: playback.margins,
            role,
            may_sleep,
            demand: Demand::Heard,
            dropouts: 0,
            howls: 0,
            warned_of_load: false,
            warned_of_zeros: false,
            cable_is_speaker: false,
            controls,
            mute,
            worker,
            meters: playback.meters,
            events,
            routing: SharedRouting::default(),
        };
        if this.mute.is_on() {
            this.events.report(Event::Muted(true));
        }
        this.name_microphone();
        // It is tried in any case, so that a fault shows before the first call.
        this.follow_reference();
        if starts_asleep {
            this.fall_asleep();
            this.follow_reference();
        }
        this.publish();
        Ok(this)
    }

    /// For a clean stop. Without this a virtual microphone stays in place, as after a crash.
    pub fn finish(mut self) {
        for speaker in &mut self.speakers {
            speaker.sleep();
            speaker
                .device
                .finish()
                .into_iter()
                .for_each(|it| self.events.report(Event::LeftMuted(it)));
        }
    }

    /// Ready when it should [`react`](Self::react) without waiting for its next tick.
    pub fn changes(&self) -> Receiver<()> {
        self.wakers().next().unwrap_or(crossbeam_channel::never())
    }

    fn wakers(&self) -> impl Iterator<Item = Receiver<()>> {
        let of_speakers = self.speakers.iter().filter_map(|speaker| speaker.device.changes());
        self.microphone.device.changes().into_iter().chain(of_speakers)
    }

    /// If the new one cannot be opened, the old one goes on.
    pub fn change_input(&mut self, microphone: Microphone, now: f64) -> Result<()> {
        self.order(Command::Handover(true));
        let outcome = self.microphone.change_to(microphone, self.size.buffer);
        self.order(Command::Handover(false));
        outcome?;
        self.warned_of_zeros = false;
        self.size.excuse(now);
        self.events.report(Event::Device(self.microphone.device.name(), Change::Chosen));
        self.publish();
        // A mute goes along before the change is confirmed.
        self.react(now);
        Ok(())
    }

    pub fn seconds_between_ticks(&self) -> f64 {
        match self.demand {
            Demand::Asleep if self.wakers().next().is_some() => SLEEPING_TICK,
            Demand::Asleep => POLLING_TICK,
            _ => TICK,
        }
    }

    /// Follows what has changed in the system: the default microphone, and who listens.
    pub fn react(&mut self, now: f64) {
        let (buffer, was_muted) = (self.size.buffer, self.mute.is_on());
        let (review, event) = self.microphone.review(buffer);
        if review == Review::Moved {
            self.order(Command::NewRoom);
        }
        self.name_microphone();
        let review_speaker = |speaker: &mut Watchdog<Playback>| {
            let (review, event) = speaker.review(buffer);
            // PipeWire 1.4 shows the mute of a source that was put back only once that has run.
            if review == Review::Lost && speaker.is_asleep() && self.role == Role::VirtualMicrophone
            {
                speaker.try_out(buffer);
            }
            event
        };
        let others: Vec<Event> = self.speakers.iter_mut().filter_map(review_speaker).collect();
        let mut has_changed = review != Review::Unchanged || !others.is_empty();
        event.into_iter().chain(others).for_each(|event| self.events.report(event));
        if self.mute.is_on() != was_muted {
            self.events.report(Event::Muted(!was_muted));
        }
        let is_speaker = self.speakers.iter().any(|it| it.device.takes_desktop_sound());
        if replace(&mut self.cable_is_speaker, is_speaker) != is_speaker {
            self.events.report(Event::CableIsSpeaker(is_speaker));
            has_changed = true;
        }
        has_changed |= self.may_sleep && self.meet_demand(now);
        let has_other_reference = self.follow_reference();
        if has_changed {
            self.size.excuse(now);
        }
        if has_changed || has_other_reference || self.listeners().is_some() {
            self.publish();
        }
    }

    pub fn tick(&mut self, now: f64) {
        self.react(now);
        let buffer = self.size.buffer;
        if self.meters.dropped_input.swap(false, Relaxed) && self.microphone.is_open() {
            self.microphone.wake(buffer);
        }
        let events = self.speakers.iter_mut().map(|speaker| speaker.tick(buffer));
        let events: Vec<Event> =
            self.microphone.tick(buffer).into_iter().chain(events.flatten()).collect();
        if !events.is_empty() {
            self.publish();
        }
        events.into_iter().for_each(|event| self.events.report(event));
        // Its comings and goings are those of a speaker, and only a failure to open it is reported.
        self.reference.iter_mut().for_each(|it| drop(it.watchdog.tick(buffer)));
        self.worker.free_retired();
        if !self.microphone.is_running() || !self.speakers.iter().all(Watchdog::is_running) {
            self.size.excuse(now);
        }
        self.warn();
        let dropouts = self.meters.dropouts();
        let had_gap = dropouts > replace(&mut self.dropouts, dropouts);
        if had_gap {
            log::info!("xrun, {dropouts} in all, at a buffer of {:.0} ms", buffer * 1e3);
        }
        let lateness = self.meters.lateness.take();
        if self.size.observe(now, had_gap, lateness) {
            self.resize(buffer);
        }
        // A level moves by whole blocks, and stops at empty, so the clock is asked too.
        self.keep_reserve(now, self.meters.shortfall.take().max(lateness));
    }

    fn keep_reserve(&mut self, now: f64, shortfall: f64) {
        if !self.size.is_excused(now) {
            self.reserve.observe(now, TICK, shortfall, self.margins.ring.get());
        }
        if self.meters.is_pause() && self.reserve.settle() {
            log::info!("playback keeps a reserve of {:.0} ms", self.reserve.seconds * 1e3);
            self.margins.reserve.set(self.reserve.seconds);
            self.publish();
        }
    }

    fn name_microphone(&mut self) {
        if self.role != Role::VirtualMicrophone {
            return;
        }
        let (id, routes) = (self.microphone.device.id(), self.controls.read().resolved.routes);
        self.speakers.iter_mut().for_each(|it| it.device.stand_for(&id, routes));
    }

    fn listeners(&self) -> Option<Vec<String>> {
        self.microphone
            .device
            .users()
            .or_else(|| self.speakers.iter().find_map(|it| it.device.users()))
    }

    /// The reference is open while the microphone is awake and echo is to be cancelled.
    /// Returns whether it has changed.
    fn follow_reference(&mut self) -> bool {
        let Some(reference) = &mut self.reference else { return false };
        let is_wanted = self.demand != Demand::Asleep && self.controls.read().resolved.cancels_echo;
        let (has_changed, event) = reference.follow(is_wanted, self.size.buffer, &self.worker);
        event.into_iter().for_each(|event| self.events.report(event));
        has_changed
    }

    /// Returns whether it fell asleep or woke.
    fn meet_demand(&mut self, now: f64) -> bool {
        let was_asleep = self.demand == Demand::Asleep;
        let is_watched = self.role == Role::VirtualMicrophone && self.controls.read().is_watched;
        let is_wanted = is_watched || self.listeners().is_none_or(|them| !them.is_empty());
        self.demand = match (self.demand, is_wanted) {
            (Demand::Heard, true) => Demand::Heard,
            (_, true) => {
                self.order(Command::Unheard(false));
                if was_asleep {
                    self.speakers.iter_mut().for_each(|speaker| speaker.wake(self.size.buffer));
                    self.microphone.wake(self.size.buffer);
                }
                Demand::Heard
            }
            (Demand::Heard, false) => {
                // What was played into the virtual speaker is heard to its end.
                self.order(Command::Unheard(self.role != Role::VirtualSpeaker));
                Demand::UnheardSince(now)
            }
            (Demand::UnheardSince(since), false) if now - since > LINGER => {
                self.fall_asleep();
                Demand::Asleep
            }
            (unchanged, false) => unchanged,
        };
        was_asleep != (self.demand == Demand::Asleep)
    }

    fn fall_asleep(&mut self) {
        self.speakers.iter_mut().for_each(Watchdog::sleep);
        self.microphone.sleep();
        self.order(Command::Sleep);
        self.meters.has_slept.store(true, Relaxed);
        self.demand = Demand::Asleep;
    }

    fn order(&self, command: Command) {
        // A worker that has reached its duration takes no more orders.
        let _ = self.worker.send(command);
    }

    fn publish(&self) {
        self.routing.set(Routing {
            microphone: End::of(&self.microphone),
            speakers: self.speakers.iter().map(End::of).collect(),
            reference: self.reference.as_ref().map(|it| End::of(&it.watchdog)),
            listeners: self.listeners(),
            raw_listeners: self.speakers.iter().flat_map(|it| it.device.raw_users()).collect(),
            is_asleep: self.demand == Demand::Asleep,
            buffering: Buffering {
                buffer: if self.size.has_grown() { self.size.buffer } else { 0.0 },
                reserve: self.reserve.seconds,
            },
            cable_is_speaker: self.cable_is_speaker,
        });
    }

    fn warn(&mut self) {
        let is_first =
            |flag: &AtomicBool, warned: &mut bool| flag.load(Relaxed) && !replace(warned, true);
        if is_first(&self.meters.behind, &mut self.warned_of_load) {
            self.events.report(Event::Overloaded);
        }
        if self.role.hears_the_room()
            && is_first(&self.meters.only_zeros, &mut self.warned_of_zeros)
        {
            self.events.report(Event::OnlyZeros(self.microphone.device.name()));
        }
        let howls = self.meters.howls.load(Relaxed);
        if howls > replace(&mut self.howls, howls) {
            self.events.report(Event::Feedback);
        }
    }

    fn resize(&mut self, before: f64) {
        let buffer = self.size.buffer;
        self.margins.ring.set(margin(buffer, self.usual_buffer));
        self.publish();
        self.speakers.iter_mut().for_each(|speaker| speaker.resize(buffer, true));
        // Reopening a card costs the recording samples, so that is only for one that loses them anyway.
        let overran = self.meters.overran.swap(false, Relaxed) && buffer > before;
        self.microphone.resize(buffer, overran);
        self.reference.iter_mut().for_each(|it| it.watchdog.resize(buffer, overran));
        log::info!("the buffer goes from {:.0} to {:.0} ms", before * 1e3, buffer * 1e3);
        self.events.report(if buffer > before {
            Event::BufferGrew(buffer)
        } else {
            Event::BufferShrank(buffer)
        });
    }
}

/// What a device's buffer has over the usual one, the ring holds in reserve as well.
fn margin(buffer: f64, usual_buffer: f64) -> f64 {
    LEAST_MARGIN + (buffer - usual_buffer).max(0.0)
}
