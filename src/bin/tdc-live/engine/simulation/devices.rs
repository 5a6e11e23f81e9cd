//! What reaches the speaker, whatever the devices do.

use super::card::Shape;
use super::world::{Heard, Setup, World, time_code};
use crate::engine::{Buffering, Change, Event, Recording};
use tdc_media::destination::Destinations;
use tdc_testkit::allocations;

/// A world that has started up, and its delay.
fn settled(microphone: Shape, speaker: Shape) -> (World, f64) {
    let mut world = World::new(microphone, speaker);
    world.run(3.0);
    let delay = world.run(2.0).most_delay;
    (world, delay)
}

fn card(change: Change) -> Event {
    Event::Device("the card".into(), change)
}

fn plain() -> (World, f64) {
    settled(Shape::plain(16_000), Shape::plain(16_000))
}

/// A settled world for each kind of speaker.
fn both() -> [(World, f64); 2] {
    Shape::speakers(16_000).map(|speaker| settled(Shape::plain(16_000), speaker))
}

#[track_caller]
fn assert_steady(heard: Heard, delay: f64) {
    let is_near = |other: f64| (other - delay).abs() < 0.005;
    assert!(
        heard.gaps == 0 && is_near(heard.least_delay) && is_near(heard.most_delay),
        "{heard:?} for {delay}"
    );
}

fn drift(seconds: f64) {
    for (ppm, speaker) in
        [300.0, -300.0].into_iter().flat_map(|ppm| Shape::speakers(8_000).map(|it| (ppm, it)))
    {
        let (mut world, delay) =
            settled(Shape { ppm, ..Shape::plain(8_000) }, Shape { sizes: (64, 64), ..speaker });
        assert_steady(world.run(seconds), delay);
        assert_eq!(world.dropouts(), 0);
    }
}

#[test]
fn a_fast_or_slow_microphone_holds_its_delay() {
    drift(120.0);
}

#[test]
#[ignore = "scripts/pre-release runs it"]
fn a_fast_or_slow_microphone_holds_its_delay_for_eight_hours() {
    drift(8.0 * 3_600.0);
}

#[test]
fn rates_and_channel_counts_may_differ() {
    for (from, to) in [(8_000, 192_000), (192_000, 8_000), (44_100, 48_000), (48_000, 11_025)] {
        for speaker in Shape::speakers(to) {
            let (mut world, delay) = settled(
                Shape { ppm: 100.0, ..Shape::plain(from) },
                Shape { channels: 6, ..speaker },
            );
            assert!(delay < 0.03, "{delay}");
            // In a server's queue the latency swings by a period, as the two clocks pass each other.
            let middle = if speaker.is_server { delay - 0.0025 } else { delay };
            assert_steady(world.run(20.0), middle);
            assert!((world.engine.meters.delay.get() - delay).abs() < 0.007);
        }
    }
}

#[test]
fn a_microphone_on_one_channel_of_eight_keeps_its_level() {
    // The time code gives the right delay only at the right level.
    let (mut world, _) =
        settled(Shape { channels: 8, ..Shape::plain(16_000) }, Shape::plain(16_000));
    assert_steady(world.run(10.0), plain().1);
}

#[test]
fn callbacks_may_have_any_size() {
    let sizes = [(1, 1), (24, 24), (441, 441), (1, 600), (4_096, 4_096)];
    for (heard, played) in sizes.into_iter().flat_map(|heard| sizes.map(|played| (heard, played))) {
        let shape = |sizes, ppm| Shape { sizes, ppm, ..Shape::plain(48_000) };
        for is_server in [false, true] {
            // A server keeps to one period.
            let played = if is_server { (played.1, played.1) } else { played };
            let mut world =
                World::new(shape(heard, -200.0), Shape { is_server, ..shape(played, 0.0) }); // With periods over the buffer, its queue may underrun until the buffer has grown.
            let may_grow = is_server && heard.1.max(played.1) > 480;
            world.run(if may_grow { 40.0 } else { 2.0 });
            let excused = if may_grow { world.dropouts() } else { 0 };
            let sound = world.run(if is_server { 10.0 } else { 30.0 });
            let grown = if may_grow { world.speaker.card().buffer - 0.01 } else { 0.0 };
            let bound = (heard.1 + played.1) as f64 / 48_000.0 + 0.025 + grown;
            assert!(
                sound.gaps == 0 && world.dropouts() == excused && sound.most_delay < bound,
                "{heard:?} to {played:?}, {is_server}: {sound:?}"
            );
        }
    }
}

#[test]
fn delay_is_back_to_normal_soon_after_every_stall() {
    for (mut world, delay) in both() {
        for stall in [1.0, 1.0, 0.6, 3.5, 1.0] {
            world.stopped_until = world.now + stall;
            world.run(stall + 1.0);
            assert_steady(world.run(2.0), delay);
        }
        assert!(world.dropouts() >= 5 && world.events().is_empty());
    }
}

#[test]
fn a_gap_is_faded_and_counted() {
    let (mut world, _) = plain();
    world.sound = |_| 0.5;
    world.run(1.0);
    world.worker_busy_until = world.now + 0.05;
    let heard = world.run(5.0);
    assert_eq!((heard.gaps, world.dropouts()), (1, 1));
    assert!(heard.steepest_step < 0.02, "{heard:?}");
    assert_eq!(world.speaker.card().buffer, 0.01);
}

#[test]
fn after_a_gap_in_a_servers_queue_the_sound_is_faded_in() {
    let [_, (mut world, _)] = both();
    world.sound = |_| 0.5;
    world.run(1.0);
    world.worker_busy_until = world.now + 0.05;
    assert_eq!(world.run(0.04).gaps, 1);
    // The server goes on with the few samples that it had left, and then the silence that was added.
    world.run(0.016);
    assert_eq!(world.run(0.004).energy, 0.0);
    let heard = world.run(5.0);
    assert!(heard.gaps == 0 && heard.steepest_step < 0.02 && heard.energy > 19_000.0, "{heard:?}");
    assert_eq!(world.dropouts(), 1);
}

#[test]
fn only_a_microphone_that_overruns_is_reopened_with_the_grown_buffer() {
    for overruns in [false, true] {
        let (mut world, _) = plain();
        for _ in 0..2 {
            (if overruns { &world.microphone } else { &world.speaker }).card().status.glitch();
            world.run(2.0);
        }
        assert_eq!(world.events(), [Event::BufferGrew(0.02)]);
        assert_eq!(world.microphone.card().buffer, if overruns { 0.02 } else { 0.01 });
    }
}

#[test]
fn the_buffer_grows_while_gaps_keep_coming_and_shrinks_later() {
    for whole_process in [false, true] {
        for (mut world, delay) in Shape::speakers(8_000).map(|it| settled(Shape::plain(8_000), it))
        {
            let troubled = |world: &mut World, times: u32| {
                let hiccup = |_| {
                    *if whole_process {
                        &mut world.stopped_until
                    } else {
                        &mut world.worker_busy_until
                    } = world.now + 0.045;
                    world.run(4.3).gaps
                };
                (0..times).map(hiccup).sum::<u32>()
            };
            assert!(troubled(&mut world, 5) >= 2);
            assert_eq!(troubled(&mut world, 200), 0);
            assert!(
                matches!(world.events()[0], Event::BufferGrew(_))
                    && world.run(2.0).least_delay > delay + 0.03
            );

            assert_eq!(world.run(3_000.0).gaps, 0);
            assert_eq!(world.events().last(), Some(&Event::BufferShrank(0.01)));
            assert_steady(world.run(10.0), delay);
        }
    }
}

/// A pause, whose room is faint but never zero.
fn hush(time: f64) -> f32 {
    0.002 + 0.001 * (time * 900.0).sin() as f32
}

#[test]
fn near_misses_grow_the_reserve_in_a_pause_so_that_a_longer_hiccup_is_no_gap() {
    for (mut world, delay) in Shape::speakers(8_000).map(|it| settled(Shape::plain(8_000), it)) {
        let hiccups = |world: &mut World, seconds: &[f64]| {
            for late in seconds {
                world.worker_busy_until = world.now + late;
                world.run(1.013);
            }
        };
        hiccups(&mut world, &[0.005; 8]);
        // Not during the talk.
        assert_steady(world.run(2.0), delay);
        world.sound = hush;
        world.run(3.0);
        world.sound = time_code;
        world.run(1.0);
        hiccups(&mut world, &[0.02]);
        assert_eq!((world.dropouts(), world.events()), (0, vec![]));
        let reserve = world.engine.supervisor.routing.get().buffering.reserve;
        assert!(reserve > 0.01, "{reserve}");
        assert_steady(world.run(2.0), delay + reserve);

        world.sound = hush;
        world.run(1_300.0);
        world.sound = time_code;
        world.run(1.0);
        assert_steady(world.run(2.0), delay);
        assert_eq!(world.dropouts(), 0);
    }
}

#[test]
fn it_starts_with_what_was_needed_before_and_soon_drops_a_reserve_that_is_not() {
    for speaker in Shape::speakers(16_000) {
        let needed = Buffering { buffer: 0.04, reserve: 0.03 };
        let mut world =
            World::set_up(Setup { needed, ..Setup::new(Shape::plain(16_000), speaker) });
        world.run(3.0);
        let delay = world.run(2.0).most_delay;
        world.sound = hush;
        world.run(20.0);
        world.sound = time_code;
        world.run(1.0);
        assert_steady(world.run(2.0), delay - 0.03);
        assert_eq!((world.speaker.card().buffer, world.dropouts()), (0.04, 0));
    }
}

#[test]
fn an_unplugged_microphone_is_awaited_and_may_return_at_another_rate() {
    let (mut world, delay) = plain();
    world.microphone.card().plugged = false;
    world.microphone.card().status.fail();
    world.run(60.0);
    assert_eq!(world.events(), [card(Change::Disconnected)]);
    assert!((60..130).contains(&world.microphone.card().attempts));

    world.microphone.card().shape = Shape::plain(44_100);
    world.microphone.card().plugged = true;
    world.run(2.0);
    assert_eq!(world.events(), [card(Change::Returned)]);
    assert_steady(world.run(20.0), delay + 0.002);
}

#[test]
fn a_speaker_that_stops_calling_back_is_reopened() {
    for (mut world, delay) in both() {
        world.speaker.card().calling = false;
        world.run(30.0);
        assert_eq!(world.events(), [card(Change::Unresponsive)]);
        world.speaker.card().calling = true;
        world.run(3.0);
        assert_eq!(world.events(), [card(Change::Returned)]);
        assert_steady(world.run(20.0), delay);
    }
}

#[test]
fn callbacks_and_worker_do_not_allocate() {
    let folder = tempfile::tempdir().unwrap();
    let (microphone, speaker) =
        (Shape { channels: 2, sizes: (1, 500), ..Shape::plain(44_100) }, Shape::plain(48_000));
    let recording =
        Recording::new(folder.path().join("take.wav"), 24, Destinations::new([], false));
    let mut world = World::set_up(Setup {
        recording: Some(recording.unwrap()),
        ..Setup::new(microphone, speaker)
    });
    world.engine.meters.watched.store(true, std::sync::atomic::Ordering::Relaxed);
    world.disk_busy_until = f64::INFINITY;
    let count = allocations::during(|| {
        world.run(3.0);
        world.stopped_until = 4.0;
        world.run(5.0);
    });
    assert!(count == 0 && world.dropouts() > 0, "{count}");
}

#[test]
fn the_worker_frees_nothing_when_streams_are_replaced() {
    let (mut world, _) = plain();
    world.microphone.card().status.fail();
    world.speaker.card().status.fail();
    // The supervisor reopens both, and the worker has yet to hear of it.
    world.worker_busy_until = f64::INFINITY;
    world.run(1.0);
    assert_eq!(world.microphone.card().attempts, 2);
    assert_eq!(allocations::during(|| assert!(world.engine.worker.pump(|| 6.0))), 0);
}

#[test]
fn a_microphone_that_gives_only_zeros_is_reported_once() {
    let mut world = World::new(Shape::plain(16_000), Shape::plain(16_000));
    world.sound = |_| 0.0;
    world.run(20.0);
    assert_eq!(world.events(), [Event::OnlyZeros("the card".into())]);
    let (mut muted_later, _) = plain();
    muted_later.sound = |_| 0.0;
    muted_later.run(20.0);
    assert_eq!(muted_later.events(), []);
}
