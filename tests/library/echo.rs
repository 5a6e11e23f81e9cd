//! Echo cancellation, with a made-up loudspeaker and room.

use tdc_live::{Chain, Layout, Settings};
use tdc_testkit::allocations;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

/// The direct sound after `delay` seconds, and three reflections, by a clock that is `ppm` off.
fn echo(played: &[f32], delay: f32, ppm: f64) -> Vec<f32> {
    let at = |time: f64| {
        let sample =
            |index: usize| played.get(index).copied().filter(|_| time >= 0.0).unwrap_or(0.0);
        sample(time as usize)
            + time.fract() as f32 * (sample(time as usize + 1) - sample(time as usize))
    };
    let taps = [(0.0, 0.6), (0.0031, -0.3), (0.017, 0.15), (0.052, 0.05)];
    let heard = |index: usize| {
        let now = index as f64 * (1.0 + ppm * 1e-6);
        taps.iter().map(|(late, gain)| gain * at(now - frames(delay + late) as f64)).sum()
    };
    (0..played.len()).map(heard).collect()
}

fn cancelled_at(rate: u32, microphone: &[f32], played: &[f32]) -> Vec<f32> {
    let layout = Layout::new(rate, 1).with_reference(played.len() / microphone.len());
    let (mut chain, mut output) =
        (Chain::new(&Settings::default(), layout).unwrap(), microphone.to_vec());
    assert_eq!(
        allocations::during(|| chain.process_with_reference(&mut output, played).unwrap()),
        0
    );
    output.rotate_left(chain.latency());
    output
}

fn in_a_room(sound: &[f32]) -> Vec<f32> {
    mix(sound, &hiss(sound.len() as f32 / RATE as f32 + 1.0, 3e-4, 1)[..sound.len()])
}

#[track_caller]
fn assert_gone(what: &str, microphone: &[f32], played: &[f32], from: f32) {
    let microphone = in_a_room(microphone);
    let gain = gain_db(&microphone, &cancelled_at(RATE, &microphone, played), from, from + 1.9);
    assert!(gain < -30.0, "{what}: {gain} dB");
}

#[test]
fn any_delay_up_to_500_ms_is_found() {
    let played = far_talker(5);
    for delay in [0.002, 0.06, 0.237, 0.5] {
        assert_gone(&format!("{delay} s"), &echo(&played, delay, 0.0), &played, 3.0);
    }
}

#[test]
fn drifting_clocks_are_followed() {
    let played = far_talker(10);
    for ppm in [-100.0, 100.0] {
        assert_gone(&format!("{ppm} ppm"), &echo(&played, 0.083, ppm), &played, 8.0);
    }
}

#[test]
fn a_moved_laptop_a_new_volume_and_a_new_delay_are_followed_within_two_seconds() {
    let played = far_talker(9);
    for (delay, volume) in [(0.0412, 1.0), (0.04, 3.0), (0.3, 1.0)] {
        let (before, after) =
            (echo(&played, 0.04, 0.0), scaled(&echo(&played, delay, 0.0), volume));
        let microphone = [&before[..frames(5.0)], &after[frames(5.0)..]].concat();
        assert_gone(&format!("{delay} s, times {volume}"), &microphone, &played, 7.0);
    }
}

#[test]
fn stereo_music_goes() {
    let (left, right) = (music(7.0), far_talker(7));
    let played: Vec<f32> = left.iter().zip(&right).flat_map(|(l, r)| [*l, *r]).collect();
    assert_gone("stereo", &mix(&echo(&left, 0.05, 0.0), &echo(&right, 0.0507, 0.0)), &played, 5.0);
}

#[test]
fn the_near_voice_is_kept_in_double_talk() {
    let (played, near) = (far_talker(8), [silence(5.0), WOMAN.speaking(3.0)].concat());
    let microphone = in_a_room(&mix(&near, &echo(&played, 0.07, 0.0)));
    let snr =
        snr_db(span(&near, 5.0, 7.9), span(&cancelled_at(RATE, &microphone, &played), 5.0, 7.9));
    assert!(snr > 12.0, "{snr} dB");
}

#[test]
fn with_headphones_nothing_changes() {
    let microphone = in_a_room(&WOMAN.speaking(8.0));
    let (output, end) = (cancelled_at(RATE, &microphone, &far_talker(8)), frames(7.9));
    assert!(output[..end] == crate::clean(&microphone)[..end]);
}

#[test]
fn it_works_at_other_rates_and_outlives_nan() {
    let mut played = far_talker(6);
    let microphone = in_a_room(&echo(&played, 0.1, 0.0));
    played[1_200..2_400].fill(f32::NAN);
    for step in [3, 6] {
        let [microphone, played] =
            [&microphone, &played].map(|x| x.iter().copied().step_by(step).collect::<Vec<_>>());
        let output = cancelled_at(RATE / step as u32, &microphone, &played);
        let end = frames(4.0) / step..frames(5.9) / step;
        assert!(power(&output[end.clone()]) < 1e-3 * power(&microphone[end]), "every {step}th");
    }
}

#[test]
fn a_faint_echo_is_found_in_double_talk_and_not_lost_again() {
    let played = far_talker(12);
    let microphone =
        in_a_room(&mix(&WOMAN.speaking(12.0), &scaled(&echo(&played, 0.063, 0.0), 0.05)));
    let mut chain =
        Chain::new(&Settings::default(), Layout::new(RATE, 1).with_reference(1)).unwrap();
    let tenths = microphone.chunks_exact(frames(0.1)).zip(played.chunks_exact(frames(0.1)));
    for (tenth, (heard, played)) in tenths.enumerate() {
        chain.process_with_reference(&mut heard.to_vec(), played).unwrap();
        assert!(tenth < 20 || chain.echo_removed_db().is_some(), "at {tenth}");
    }
}

#[test]
fn an_echo_that_was_learned_ahead_is_gone_from_the_first_word() {
    let played = far_talker(4);
    let mut microphone = in_a_room(&echo(&played, 0.06, 0.0));
    let mut chain =
        Chain::new(&Settings::default(), Layout::new(RATE, 1).with_reference(1)).unwrap();
    for (heard, played) in microphone.chunks_exact(240).zip(played.chunks_exact(240)) {
        chain.learn_echo(&mut heard.to_vec(), played).unwrap();
    }
    let before = microphone.clone();
    chain.process(&mut silence(1.0));
    chain.process_with_reference(&mut microphone, &played).unwrap();
    assert!(gain_db(&before, &microphone, 0.0, 0.5) < -25.0);
}
