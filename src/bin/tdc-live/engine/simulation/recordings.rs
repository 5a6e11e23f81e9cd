//! What reaches the disk, whatever else goes wrong.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::card::Shape;
use super::world::{Setup, World, time_code};
use crate::engine::{Event, Recording};
use tdc_media::Reader;
use tdc_media::destination::Destinations;

const RATE: u32 = 16_000;
const FILE_SAMPLES: u64 = u64::MAX;

fn recording(file_samples: u64, duration: Option<f64>) -> (World, PathBuf, TempDir) {
    recording_as("take.wav", 16, file_samples, duration)
}

fn recording_as(
    name: &str,
    bits: u32,
    file_samples: u64,
    duration: Option<f64>,
) -> (World, PathBuf, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let microphone = Shape { sizes: (37, 37), ..Shape::plain(RATE) };
    let plan = Recording::new(path.clone(), bits, Destinations::new([], false)).unwrap();
    let plan = Recording { file_samples, ..plan };
    (
        World::set_up(Setup {
            recording: Some(plan),
            duration,
            ..Setup::new(microphone, Shape::plain(RATE))
        }),
        path,
        folder,
    )
}

/// On the scale of 16 bits. The file must be beyond reproach.
fn samples(path: &Path) -> Vec<f32> {
    let (mut reader, mut all, mut part) =
        (Reader::open(path, None).unwrap(), Vec::new(), Vec::new());
    while reader.read(&mut part).unwrap() {
        all.extend(part.iter().map(|sample| sample * 32_768.0));
    }
    assert_eq!(reader.warning(), None);
    all
}

/// Every sample that the microphone heard is there, in its place.
fn assert_whole(world: World) {
    let captured = world.captured;
    let recorded = world.finish();
    let all: Vec<f32> = recorded.files.iter().flat_map(|path| samples(path)).collect();
    assert!(recorded.failure.is_none());
    assert_eq!(all.len() as u64, captured);
    // At the sawtooth's drop, a rounding of the time decides the sample.
    for (index, sample) in
        all.into_iter().enumerate().filter(|(index, _)| index % (2 * RATE as usize) != 0)
    {
        assert!(
            (sample - 32_768.0 * time_code(index as f64 / f64::from(RATE))).abs() < 1.0,
            "sample {index}"
        );
    }
}

#[test]
fn trouble_with_playback_or_a_stall_costs_the_recording_no_sample() {
    let (mut world, _, _folder) = recording(FILE_SAMPLES, None);
    world.run(2.0);
    world.speaker.card().calling = false;
    world.run(6.0);
    world.speaker.card().plugged = false;
    world.run(3.0);
    (world.speaker.card().plugged, world.stopped_until) = (true, world.now + 1.5);
    world.speaker.card().calling = true;
    for _ in 0..5 {
        world.run(3.0);
        world.worker_busy_until = world.now + 0.1;
    }
    world.run(1.0);
    assert!(world.dropouts() > 2);
    assert_whole(world);
}

#[test]
fn the_same_recording_goes_on_when_the_microphone_returns() {
    let (mut world, path, _folder) = recording(FILE_SAMPLES, None);
    for calling in [true, false, true] {
        world.microphone.card().calling = calling;
        world.run(5.0);
    }
    assert_eq!(world.finish().files, [&*path]);
    assert!((9.9..10.1).contains(&(samples(&path).len() as f64 / f64::from(RATE))));
}

#[test]
fn a_slow_disk_disturbs_neither_the_sound_nor_the_recording() {
    let (mut world, _, _folder) = recording(FILE_SAMPLES, None);
    world.disk_busy_until = 40.0;
    assert_eq!(world.run(45.0).gaps, 0);
    assert_whole(world);
}

#[test]
fn a_disk_that_stalls_for_minutes_is_reported() {
    let (mut world, _, _folder) = recording(FILE_SAMPLES, None);
    world.disk_busy_until = 140.0;
    assert_eq!(world.run(150.0).gaps, 0);
    assert!(world.finish().failure.unwrap().to_string().contains("missing from the recording"));
}

#[test]
fn the_file_is_whole_and_nearly_current_at_every_moment() {
    for (name, bits) in [("take.wav", 16), ("take.wav", 24), ("take.flac", 16), ("take.flac", 24)] {
        let (mut world, path, _folder) = recording_as(name, bits, FILE_SAMPLES, None);
        for _ in 0..40 {
            world.run(0.13);
            assert!(world.captured - (samples(&path).len() as u64) < u64::from(RATE) / 3);
        }
        assert_whole(world);
        assert_eq!(samples(&path).iter().any(|sample| sample.fract() != 0.0), bits == 24);
    }
}

#[test]
fn flac_goes_on_in_another_file_too() {
    let (mut world, path, _folder) = recording_as("take.flac", 24, 50_001, None);
    world.run(4.0);
    assert_whole(world);
    assert!(samples(&path).len() == 50_001 && path.with_file_name("take-2.flac").exists());
}

#[test]
fn a_full_file_goes_on_in_the_next_free_name() {
    let (mut world, path, _folder) = recording(50_001, None);
    let other = path.with_file_name("take-3.wav");
    std::fs::write(&other, "someone else's").unwrap();
    world.run(10.0);
    assert_eq!(world.events()[1], Event::RecordingContinues(path.with_file_name("take-4.wav")));
    assert_whole(world);
    assert_eq!((samples(&path).len(), std::fs::read(other).unwrap().len()), (50_001, 14));
}

#[test]
fn a_duration_is_kept_to_the_sample() {
    for (seconds, expected) in [(1.2345, 19_752), (0.001, 16)] {
        let (mut world, path, _folder) = recording(FILE_SAMPLES, Some(seconds));
        world.run(2.0);
        world.finish();
        assert_eq!(samples(&path).len(), expected);
    }
}

#[test]
fn loud_samples_clip_and_never_wrap() {
    let (mut world, path, _folder) = recording(FILE_SAMPLES, None);
    world.sound = |time| if time < 0.5 { 1.7 } else { -1.7 };
    world.run(1.0);
    world.finish();
    let samples = samples(&path);
    assert!(
        samples[..7_990].iter().all(|x| *x == 32_767.0)
            && samples[8_010..].iter().all(|x| *x == -32_768.0)
    );
}
