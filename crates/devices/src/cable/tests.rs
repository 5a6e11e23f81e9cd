//! Against a stand-in for Windows, since Wine has neither sessions nor a mute that lasts.

use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Context, Result};

use super::{Cable, Following, System};
use crate::device::{Connect, Device, Microphone, Review, Speaker, Stream};
use crate::entry::{Direction, Entry};
use crate::mute::{Mute, Owed};
use Direction::{Input, Output};

const END: &str = "CABLE Output";
const CABLE: &str = "CABLE Input";

struct Endpoint {
    name: &'static str,
    direction: Direction,
    is_muted: bool,
    users: Vec<String>,
}

struct State {
    now: f64,
    endpoints: Vec<Endpoint>,
    microphones: [&'static str; 2],
    speakers: [&'static str; 2],
}

struct Pc(Mutex<State>);

impl Pc {
    fn new() -> Arc<Self> {
        let inputs = ["desk", "webcam", "headset", END].map(|name| (name, Input));
        let outputs = ["speakers", "earphones", "television", CABLE].map(|name| (name, Output));
        let endpoint =
            |(name, direction)| Endpoint { name, direction, is_muted: false, users: Vec::new() };
        let endpoints = inputs.into_iter().chain(outputs).map(endpoint).collect();
        let (microphones, speakers) = (["desk"; 2], ["speakers"; 2]);
        Arc::new(Self(Mutex::new(State { now: 0.0, endpoints, microphones, speakers })))
    }

    /// To change it. Two seconds pass.
    fn later(&self) -> MutexGuard<'_, State> {
        let mut state = self.0.lock().unwrap();
        state.now += 2.0;
        state
    }

    fn with<T>(&self, id: &str, act: impl FnOnce(&mut Endpoint) -> T) -> Option<T> {
        self.0.lock().unwrap().endpoints.iter_mut().find(|it| it.name == id).map(act)
    }

    fn set_users(&self, id: &str, users: &[&str]) {
        self.with(id, |it| it.users = users.iter().map(|&it| it.into()).collect());
        drop(self.later());
    }

    fn muted(&self) -> Vec<&'static str> {
        self.later().endpoints.iter().filter(|it| it.is_muted).map(|it| it.name).collect()
    }

    fn cable(self: &Arc<Self>, owed: &[&str]) -> (Cable, Arc<Mute>) {
        let mute = Arc::<Mute>::default();
        let mut cable = Cable::new(self.clone(), Arc::clone(&mute), Owed::unsaved(owed)).unwrap();
        cable.stand_for("desk", false);
        cable.review();
        (cable, mute)
    }
}

fn entry(name: &str) -> Entry {
    Entry { id: name.into(), name: name.into(), ..Entry::default() }
}

impl System for Pc {
    fn now(&self) -> f64 {
        self.0.lock().unwrap().now
    }

    fn list(&self, direction: Direction) -> Vec<Entry> {
        let all = &self.0.lock().unwrap().endpoints;
        all.iter().filter(|it| it.direction == direction).map(|it| entry(it.name)).collect()
    }

    fn defaults(&self, direction: Direction) -> Vec<Entry> {
        let state = self.0.lock().unwrap();
        (if direction == Input { state.microphones } else { state.speakers }).map(entry).into()
    }

    fn users(&self, id: &str) -> Option<Vec<String>> {
        self.with(id, |it| it.users.clone())
    }

    fn mute(&self, id: &str, is_on: Option<bool>) -> Result<Option<bool>> {
        let switch = |it: &mut Endpoint| {
            it.is_muted = is_on.unwrap_or(it.is_muted);
            Some(it.is_muted)
        };
        self.with(id, switch).context("it is unplugged")
    }

    fn capture(&self, entry: Entry, _: Direction) -> Result<Microphone> {
        Ok(Box::new(entry))
    }

    fn playback(&self, entry: Entry) -> Result<Speaker> {
        Ok(Box::new(entry))
    }
}

impl Stream for () {}

impl<Port> Device<Port> for Entry {
    fn id(&self) -> String {
        self.id.clone()
    }

    fn name(&self) -> String {
        self.name.clone()
    }

    fn rate(&self) -> u32 {
        48_000
    }

    fn usual_buffer(&self) -> f64 {
        0.02
    }

    fn open(&mut self, _: f64, _: Connect<Port>) -> Result<Box<dyn Stream>> {
        Ok(Box::new(()))
    }
}

#[test]
fn it_tells_who_records_from_the_cable_and_who_from_the_real_microphone() {
    let pc = Pc::new();
    let (mut cable, _) = pc.cable(&[]);
    assert_eq!(cable.users(), Some(vec![]));
    pc.set_users(END, &["Zoom"]);
    pc.set_users("desk", &["Teams"]);
    cable.review();
    assert!(cable.users().unwrap() == ["Zoom"] && cable.raw_users() == ["Teams"]);
    // It must not sleep on a guess.
    pc.later().endpoints.retain(|it| it.name != END);
    cable.review();
    assert_eq!(cable.users(), None);
}

#[test]
fn a_mute_takes_the_real_microphones_follows_a_change_and_puts_them_back_as_they_were() {
    let pc = Pc::new();
    pc.later().microphones = [END, "webcam"];
    pc.with("webcam", |it| it.is_muted = true);
    let (mut cable, mute) = pc.cable(&[]);
    mute.change(|_| true).unwrap();
    assert_eq!(pc.muted(), ["desk", "webcam"]);
    cable.stand_for("headset", false);
    cable.review();
    assert_eq!(pc.muted(), ["desk", "webcam", "headset"]);

    pc.with("desk", |it| it.is_muted = false);
    cable.review();
    assert!(mute.is_on() && mute.unmuted() == ["desk"]);
    mute.change(|_| true).unwrap();
    assert!(pc.muted().contains(&"desk") && mute.unmuted().is_empty());
    mute.change(|_| false).unwrap();
    assert_eq!(pc.muted(), ["webcam"]);
}

#[test]
fn after_a_crash_it_starts_muted_unless_the_user_has_opened_the_microphone() {
    let pc = Pc::new();
    assert!(!pc.cable(&["desk"]).1.is_on());
    pc.with("desk", |it| it.is_muted = true);
    assert!(!pc.cable(&[]).1.is_on());
    let (_cable, mute) = pc.cable(&["desk"]);
    assert!(mute.is_on() && pc.muted() == ["desk"]);
    mute.change(|_| false).unwrap();
    assert!(pc.muted().is_empty());
}

#[test]
fn a_cable_as_the_default_speaker_is_seen_and_the_reference_comes_once_that_is_mended() {
    let pc = Pc::new();
    pc.later().speakers = [CABLE; 2];
    let ((mut cable, _), mut reference) = (pc.cable(&[]), Following::loopback(pc.clone()));
    let opens = |it: &mut Following| it.open(0.02, &|_, _| unreachable!()).is_ok();
    assert!(cable.takes_desktop_sound() && !opens(&mut reference));
    pc.later().speakers = ["speakers"; 2];
    cable.review();
    assert!(!cable.takes_desktop_sound() && opens(&mut reference));
    assert_eq!(reference.id(), "speakers");
}

#[test]
fn the_reference_is_the_speaker_that_the_call_plays_on() {
    let pc = Pc::new();
    pc.later().speakers = ["speakers", "earphones"];
    let mut reference = Following::loopback(pc.clone());
    let mut after = |id, users: &[&str]| {
        pc.set_users(id, users);
        (reference.review() == Review::Replaced).then(|| reference.id())
    };
    assert_eq!(after("speakers", &["Music"]), None);
    assert_eq!(after("earphones", &["Teams"]).unwrap(), "earphones");
    assert_eq!(after("television", &["Zoom"]), None);
    assert_eq!(after(END, &["Zoom"]).unwrap(), "television");
    assert_eq!(after("earphones", &[]), None);
    assert_eq!(after(END, &[]).unwrap(), "speakers");
}

#[test]
fn the_default_microphone_is_followed_but_never_into_the_cable() {
    let pc = Pc::new();
    let mut microphone = Following::microphone(pc.clone(), Box::new(entry("desk")));
    let mut after = |defaults| {
        pc.later().microphones = defaults;
        (microphone.review() == Review::Replaced).then(|| microphone.id())
    };
    assert_eq!(after(["headset"; 2]).unwrap(), "headset");
    assert_eq!(after([END; 2]), None);
    assert_eq!(after([END, "webcam"]).unwrap(), "webcam");
    pc.later().endpoints.retain(|it| it.name != "webcam");
    assert_eq!(after([END; 2]).unwrap(), "desk");
}
