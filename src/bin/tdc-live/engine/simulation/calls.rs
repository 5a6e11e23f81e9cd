//! A call, with the network and the echo canceller at work.

use std::sync::LazyLock;

use tdc_live::{Quality, Settings};
use tdc_testkit::allocations;
use tdc_testkit::sound::*;
use tdc_testkit::voices::{MAN, far_talker, typing};

use super::card::Shape;
use super::world::{Setup, World};
use crate::engine::Event;

static FAR: LazyLock<Vec<f32>> = LazyLock::new(|| far_talker(7));
/// Keys, and then a voice.
static NEAR: LazyLock<Vec<f32>> =
    LazyLock::new(|| mix(&[typing(3.0, 0.1), MAN.speaking(2.0)].concat(), &hiss(5.0, 0.002, 1)));

fn at(sound: &[f32], time: f64) -> f32 {
    sound.get((time * f64::from(RATE)).round() as usize).copied().unwrap_or(0.0)
}

fn call(reference: Shape) -> World {
    let [microphone, speaker] = Shape::speakers(RATE);
    let mut world = World::set_up(Setup {
        settings: Some(Settings::default().with_quality(Quality::High)),
        reference: Some(reference),
        ..Setup::new(Shape { sizes: (256, 256), ..microphone }, speaker)
    });
    world.played = |time| at(&FAR, time);
    world.sound = |time| 0.5 * at(&FAR, time);
    LazyLock::force(&FAR);
    world
}

fn db(energy: f64, seconds: f32, sound: &[f32]) -> f32 {
    10.0 * (energy as f32 / frames(seconds) as f32 / power(sound)).log10()
}

#[test]
fn the_network_removes_keys_and_keeps_the_voice_without_allocating() {
    let (mut world, near) = (call(Shape::plain(RATE)), &*NEAR);
    (world.sound, world.played) = (|time| at(&NEAR, time), |_| 0.0);
    let mut energies = [0.0; 3];
    let count =
        allocations::during(|| energies = [1.0, 2.0, 2.0].map(|seconds| world.run(seconds).energy));
    let keys = db(energies[1], 2.0, span(near, 1.0, 3.0));
    let voice = db(energies[2], 2.0, span(near, 3.0, 5.0));
    assert!(keys < -20.0 && voice.abs() < 2.0 && count == 0, "{keys} dB, {voice} dB, {count}");
}

#[test]
fn an_echo_with_no_delay_is_cancelled_however_the_reference_starts_and_arrives() {
    for (start, size) in [(0.0, 256), (0.011, 256), (0.0042, 480), (0.3, 64)] {
        let mut world = call(Shape { start, sizes: (size, size), ..Shape::plain(RATE) });
        let mut energy = 0.0;
        let count = allocations::during(|| {
            world.run(4.0);
            energy = world.run(2.5).energy;
        });
        let fall = db(energy, 2.5, &scaled(span(&FAR, 4.0, 6.5), 0.5));
        let is_found = world.engine.meters.echo_removed_db().is_some();
        assert!(fall < -30.0 && is_found && count == 0, "{start} s, {size}: {fall} dB, {count}");
    }
}

#[test]
fn a_loopback_that_sends_nothing_in_silence_is_not_taken_for_dead() {
    let mut world = call(Shape { skips_silence: true, ..Shape::plain(RATE) });
    let reference = world.reference.clone().unwrap();
    world.sound = |time| if time > 6.0 { 0.5 * at(&FAR, time - 6.0) } else { 1e-4 };
    world.played = |time| at(&FAR, time - 6.0);
    reference.card().calling = false;
    world.run(6.0);
    reference.card().calling = true;
    world.run(4.0);
    assert_eq!((reference.card().attempts, world.events()), (1, Vec::new()));
    let fall = db(world.run(2.5).energy, 2.5, &scaled(span(&FAR, 4.0, 6.5), 0.5));
    assert!(fall < -30.0, "{fall} dB");
}

#[test]
fn a_reference_that_cannot_be_opened_is_reported_once() {
    let mut world = call(Shape::plain(RATE));
    let reference = world.reference.clone().unwrap();
    reference.card().plugged = false;
    reference.card().status.fail();
    world.run(2.5);
    assert_eq!(world.events(), [Event::NoReference("cannot open the card: unplugged".into())]);
}
