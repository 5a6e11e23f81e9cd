//! Another chain or microphone, in the middle of the sound.

use std::sync::LazyLock;

use tdc_live::settings::{Layer, Use};
use tdc_live::{Chain, Layout, Quality, Settings};
use tdc_media::destination::Destinations;
use tdc_testkit::folder::Folder;
use tdc_testkit::sound::{hiss, mix, power, snr_db};
use tdc_testkit::voices::MAN;

use super::card::{Shape, Shared};
use super::world::{Setup, World};
use crate::engine::Recording;
use crate::engine::worker::{Command, Fitted};

const RATE: u32 = 16_000;

fn tone(time: f64) -> f32 {
    0.5 + 0.25 * (std::f64::consts::TAU * 37.0 * time).sin() as f32
}

/// It is bypassed, so that only the latency tells the qualities apart.
fn world(quality: Quality, recording: Option<Recording>) -> World {
    let settings = Some(Settings::default().with_quality(quality));
    let mut world = World::set_up(Setup {
        settings,
        recording,
        ..Setup::new(Shape::plain(RATE), Shape::plain(RATE))
    });
    world.steer(|controls| controls.bypassed = true);
    world.sound = tone;
    world.run(3.0);
    world
}

fn change(world: &World, quality: Quality) {
    let chain = Chain::new(&Settings::default().with_quality(quality), Layout::new(RATE, 1));
    let fitted = Fitted::new(chain.unwrap(), world.engine.timing);
    world.engine.handle.send(Command::Chain(fitted)).unwrap();
}

#[test]
fn any_quality_follows_any_other_with_no_gap_click_or_allocation_and_the_recording_is_whole() {
    use Quality::{Best, Fast, High};
    let folder = Folder::new();
    for (first, others) in
        [(Fast, [(Best, 50), (High, 10), (Fast, 0)]), (High, [(Fast, -5), (Best, 40), (Fast, -5)])]
    {
        let name = format!("{first:?}.wav");
        let recording = Recording::new(folder.path(&name), 16, Destinations::new([], false));
        let mut world = world(first, Some(recording.unwrap()));
        for (quality, added_ms) in others {
            // The second comes before the first is in, and replaces it.
            [Best, quality].into_iter().for_each(|it| change(&world, it));
            let (heard, added) = (world.run(2.0), world.engine.meters.added_delay.get());
            assert_eq!(world.worker_allocations, 0);
            assert!(heard.gaps == 0 && heard.steepest_step < 0.006, "{heard:?}");
            assert_eq!((added * 1e3).round() as i32, added_ms, "from {first:?} to {quality:?}");
        }
        let captured = world.captured;
        world.finish();
        let take = folder.read_wav(&name);
        // A sample that is lost or repeated would shift all later periods.
        let second = RATE as usize;
        let worst = take[second..].iter().zip(&take[2 * second..]).map(|(a, b)| (a - b).abs());
        assert!(take.len() as u64 == captured && worst.fold(0.0, f32::max) < 1e-3);
    }
}

/// Twelve seconds of a voice in hiss.
static TALK: LazyLock<Vec<f32>> = LazyLock::new(|| {
    mix(&MAN.speaking(12.0), &hiss(12.0, 0.02, 1)).into_iter().step_by(3).collect()
});

fn talking(settings: Settings, recording: Option<Recording>) -> World {
    let usual = Setup::new(Shape::plain(RATE), Shape::plain(RATE));
    let mut world = World::set_up(Setup { settings: Some(settings), recording, ..usual });
    world.sound = |time| TALK[(time * f64::from(RATE)).round() as usize % TALK.len()];
    world
}

#[test]
fn a_new_quality_is_what_then_cleans_and_no_word_is_lost_to_the_change() {
    let (folder, qualities) = (Folder::new(), [Quality::Fast, Quality::Best, Quality::High]);
    let at = |quality| Settings::default().with_quality(quality);
    let record = |name: &str, first: Quality, later: &[Quality]| {
        let recording = Recording::new(folder.path(name), 16, Destinations::new([], false));
        let mut world = talking(at(first), Some(recording.unwrap()));
        for step in 0..3 {
            world.run(4.0);
            later.get(step).inspect(|quality| change(&world, **quality));
        }
        assert_eq!(world.worker_allocations, 0);
        world.finish();
        folder.read_wav(name)
    };
    let changed = record("changed.wav", qualities[0], &qualities[1..]);
    let steady = qualities.map(|quality| record(&format!("{quality:?}.wav"), quality, &[]));
    for index in 0..3 {
        let last_second = (4 * index + 3) * RATE as usize..(4 * index + 4) * RATE as usize - 200;
        let likeness = steady
            .each_ref()
            .map(|it| snr_db(&it[last_second.clone()], &changed[last_second.clone()]));
        let is_closest = |other: usize| other == index || likeness[index] > likeness[other] + 3.0;
        assert!((0..3).all(is_closest), "{:?}: {likeness:?} dB", qualities[index]);
    }
    let len = RATE as usize / 100;
    for (index, heard) in changed.chunks_exact(len).enumerate() {
        let least = steady.iter().map(|it| power(&it[index * len..][..len])).fold(1.0, f32::min);
        assert!(least < 1e-3 || power(heard) > 0.7 * least, "a gap at {index}0 ms");
    }
}

#[test]
fn least_squares_waits_for_its_own_chain_and_allocates_no_more_than_from_the_start() {
    let [usual, least_squares] = [1.0, 0.0].map(|mu| {
        let mut layer = Layer::default();
        layer.mu = Some(mu);
        layer.chosen().resolve(Use::Call).unwrap()
    });
    // The eigensolver takes a workspace once on each thread.
    let allocations = |first: Settings| {
        let run = move || {
            let mut world = talking(first, None);
            world.run(1.0);
            world.steer(|controls| controls.resolved = least_squares);
            let chain = Chain::new(&least_squares.settings, Layout::new(RATE, 1)).unwrap();
            world
                .engine
                .handle
                .send(Command::Chain(Fitted::new(chain, world.engine.timing)))
                .unwrap();
            let energy = world.run(0.4).energy;
            world.run(2.0);
            (world.worker_allocations, energy)
        };
        std::thread::spawn(run).join().unwrap()
    };
    let (changed, energy) = allocations(usual.settings);
    assert_eq!(changed, allocations(least_squares.settings).0);
    // Until its own chain is in, the wide one goes on as it was.
    let mut unchanged = talking(usual.settings, None);
    unchanged.run(1.0);
    assert_eq!(energy, unchanged.run(0.4).energy);
}

#[test]
fn another_microphone_takes_over_with_no_gap_and_one_that_fails_changes_nothing() {
    let mut world = world(Quality::Fast, None);
    let broken = Shared::new(Shape::plain(RATE));
    broken.card().plugged = false;
    assert!(world.engine.supervisor.change_input(Box::new(broken), world.now).is_err());
    assert_eq!(world.run(2.0).gaps, 0);

    let other = Shared::new(Shape::plain(48_000));
    other.card().time = world.now;
    world.engine.supervisor.change_input(Box::new(other.clone()), world.now).unwrap();
    // The old one is heard for as long as the new one takes to start.
    assert_eq!(world.run(0.3).gaps, 0);
    other.card().time = world.now;
    // The world's second card goes on being the old microphone.
    (world.reference, world.played) = (Some(std::mem::replace(&mut world.microphone, other)), tone);
    world.sound = |time| tone(time + 0.01);
    let heard = world.run(2.0);
    assert!(heard.gaps == 0 && heard.steepest_step < 0.03, "{heard:?}");
}
