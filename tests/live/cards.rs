//! Sound cards with no server in between, by a mock in `card.c`.

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;

/// A microphone that hears a tone, and a speaker that plays into `played.raw`. Each sample is the
/// first `width` bytes of 24 bits with a zero on top.
fn card(format: &str, width: usize, slowest: usize) -> Folder {
    let folder = Folder::new();
    let bytes = |sample: f32| ((sample * 8_388_608.0) as i32 & 0xFF_FFFF).to_le_bytes();
    let heard = tone(1.0, 440.0, 0.25).into_iter().flat_map(|it| bytes(it).into_iter().take(width));
    folder.write("heard.raw", heard.collect::<Vec<u8>>());
    folder.write("card.c", include_str!("card.c"));
    folder.ok("cc -shared -fPIC -DPIC -o card.so card.c -lasound");
    let end = |file| format!("{{ type card format {format} file \"{file}\" slowest {slowest} }}");
    let config = format!(
        "pcm_type.card.lib \"{}\"\npcm.!default {{ type asym capture.pcm {} playback.pcm {} }}",
        folder.path("card.so").display(),
        end("heard.raw"),
        end("played.raw")
    );
    folder.write(".home/alsa.conf", config);
    folder
}

/// The share of its 20 ms stretches that are the tone, at its level and with no step in it.
fn share_of_tone(samples: &[f32]) -> f32 {
    let is_tone = |part: &&[f32]| {
        let step = largest_difference(&part[1..], &part[..part.len() - 1]);
        (power(part) / 0.03125 - 1.0).abs() < 0.1 && step < 0.02
    };
    let parts = samples.chunks_exact(frames(0.02));
    parts.clone().filter(is_tone).count() as f32 / parts.len() as f32
}

#[test]
fn cards_of_24_bits_record_and_play_in_four_bytes_and_in_three() {
    for (format, width) in [("S24_LE", 4), ("S24_3LE", 3)] {
        let folder = card(format, width, 0);
        folder.ok(
            "tdc-live --floor 0 --estimator tracker --buffer 100 --duration 3 --record take.wav",
        );
        let take = folder.read_wav("take.wav");
        assert_eq!(share_of_tone(span(&take, 0.1, 2.9)), 1.0, "{format}");
        let value =
            |it: &[u8]| i32::from_le_bytes([0, it[0], it[1], it[2]]) as f32 / 2_f32.powi(31);
        let played: Vec<f32> = folder.read("played.raw").chunks_exact(width).map(value).collect();
        assert!(share_of_tone(&played) > 0.5, "{format}: {}", share_of_tone(&played));
    }
}

#[test]
fn a_card_too_slow_for_short_periods_is_given_longer_ones() {
    let folder = card("S24_LE", 4, frames(0.015));
    let log = folder.ok("tdc-live --output none --duration 6 --verbose").1;
    let (before, after) = log.split_once("the buffer goes from 20 to").expect(&log);
    // Those up to the moment of reopening are counted a tick later.
    assert!(before.contains("xrun") && after.matches("xrun,").count() <= 1, "{log}");
}

#[test]
fn a_card_with_no_format_of_ours_is_refused_for_that() {
    let folder = card("MU_LAW", 1, 0);
    folder.write(
        ".home/alsa.conf",
        [folder.read(".home/alsa.conf"), b"\npcm.default.hint.show on".into()].concat(),
    );
    folder.refuses("tdc-live --input alsa:default --output none", &["sample formats"]);
}
