//! Engines on real threads.

use std::sync::Arc;

use anyhow::Result;
use tdc_devices::{Capture, Clip, Connect, Device, Microphone, Review, Stream};
use tdc_live::{Chain, Layout, Settings};
use tdc_media::destination::Destinations;
use tdc_testkit::folder::{Folder, wait_until};

use crate::engine::{Controls, Devices, Mixing, Plan, Recording, Role, Running};

fn start(microphone: Microphone, recording: Option<Recording>, duration: Option<f64>) -> Running {
    let (settings, rate) = (Settings::default(), microphone.rate());
    let devices = Devices {
        microphone,
        mixing: Mixing::BySpeech,
        reference: None,
        speakers: Vec::new(),
        buffer: None,
        needed: Default::default(),
        waits: false,
    };
    let chain = Chain::new(&settings, Layout::new(rate, 1)).unwrap();
    Running::start(Plan {
        role: Role::Microphone,
        chain,
        rate,
        controls: Controls::default(),
        mute: Arc::default(),
        devices,
        recording,
        duration,
    })
    .unwrap()
}

#[test]
fn two_engines_run_side_by_side() {
    let folder = Folder::new();
    let engines = [("a.wav", 8_000), ("b.wav", 16_000)].map(|(name, rate)| {
        let recording = Recording::new(folder.path(name), 16, Destinations::new([], false));
        start(Box::new(Clip::new([0.1, -0.1].into(), rate)), Some(recording.unwrap()), Some(0.25))
    });
    wait_until("both have ended", || engines.iter().all(Running::is_over));
    assert!(engines.map(Running::finish).iter().all(|ending| ending.death.is_none()));
    assert_eq!(["a.wav", "b.wav"].map(|name| folder.read_wav(name).len()), [2_000, 4_000]);
}

struct Faulty(Clip);

impl Device<Capture> for Faulty {
    fn id(&self) -> String {
        self.0.id()
    }

    fn name(&self) -> String {
        self.0.name()
    }

    fn rate(&self) -> u32 {
        self.0.rate()
    }

    fn usual_buffer(&self) -> f64 {
        self.0.usual_buffer()
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        self.0.open(buffer, connect)
    }

    fn review(&mut self) -> Review {
        panic!("a bug")
    }
}

#[test]
fn a_thread_that_dies_ends_the_engine_with_an_error() {
    let engine = start(Box::new(Faulty(Clip::new([0.1, -0.1].into(), 8_000))), None, None);
    wait_until("it has ended", || engine.is_over());
    assert!(engine.finish().death.unwrap().to_string().contains("supervisor"));
}
