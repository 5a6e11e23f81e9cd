//! Another chain or microphone, in the middle of the sound.

use std::sync::atomic::Ordering::Relaxed;

use tdc_live::{Chain, Layout, Quality, Settings};
use tdc_media::destination::Destinations;
use tdc_testkit::folder::Folder;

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
    world.controls.bypassed.store(true, Relaxed);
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
