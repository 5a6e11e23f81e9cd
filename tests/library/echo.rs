//! Echo cancellation, with a made-up loudspeaker and room.

use std::time::Duration;

use tdc_live::{Chain, EchoSearch, Layout, Settings};
use tdc_testkit::allocations;
use tdc_testkit::recordings::{announcer, lasting, reader};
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

fn chain(rate: u32, reference_channels: usize) -> Chain {
    Chain::new(&Settings::default(), Layout::new(rate, 1).with_reference(reference_channels))
        .unwrap()
}

fn cancelled_at(rate: u32, microphone: &[f32], played: &[f32]) -> Vec<f32> {
    through(&mut chain(rate, played.len() / microphone.len()), microphone, played)
}

fn through(chain: &mut Chain, microphone: &[f32], played: &[f32]) -> Vec<f32> {
    let mut output = microphone.to_vec();
    assert_eq!(
        allocations::during(|| chain.process_with_reference(&mut output, played).unwrap()),
        0
    );
    output.rotate_left(chain.latency());
    output
}

/// At 16 kHz, for long calls.
fn thinned(sound: &[f32]) -> Vec<f32> {
    sound.iter().copied().step_by(3).collect()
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
    for delay in [0.0, 0.002, 0.06, 0.237, 0.5] {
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
fn an_echo_that_drifts_out_of_the_filter_is_followed() {
    let played = far_talker(7).repeat(8);
    let (microphone, played) =
        (thinned(&in_a_room(&echo(&played, 0.056, 200.0))), thinned(&played));
    let mut chain = chain(16_000, 1);
    let output = through(&mut chain, &microphone, &played);
    let seconds = microphone.chunks(16_000).zip(output.chunks(16_000));
    for (second, (before, after)) in seconds.enumerate().take(55).skip(4) {
        assert!(power(after) < 1e-3 * power(before), "in second {second}");
    }
    assert!(chain.echo_delay() < Some(Duration::from_millis(55)));
}

#[test]
fn drift_is_made_up_for_while_the_far_side_is_silent() {
    let talk = far_talker(8);
    let played = [&talk, &silence(20.0), &talk[..frames(0.5)]].concat();
    for ppm in [-100.0, 100.0] {
        let microphone = thinned(&in_a_room(&echo(&played, 0.0601, ppm)));
        let (mut chain, mut left) = (chain(16_000, 1), microphone.clone());
        for (heard, played) in left.chunks_exact_mut(80).zip(thinned(&played).chunks_exact(80)) {
            chain.learn_echo(heard, played).unwrap();
        }
        let share = power(&left[28 * 16_000..]) / power(&microphone[28 * 16_000..]);
        assert!(share < 0.1, "{ppm} ppm: {share}");
    }
}

#[test]
fn an_echo_that_comes_earlier_is_followed_within_two_seconds() {
    let played = far_talker(8);
    let before = echo(&played, 0.1, 0.0);
    for delay in [0.097, 0.088, 0.085, 0.01] {
        let after = echo(&played, delay, 0.0);
        let microphone = [&before[..frames(4.0)], &after[frames(4.0)..]].concat();
        assert_gone(&format!("{delay} s"), &microphone, &played, 6.0);
    }
}

#[test]
fn an_echo_behind_a_changing_gain_and_a_gate_is_suppressed_and_the_near_voice_is_not() {
    let talk = far_talker(8);
    let played = [span(&talk, 0.0, 3.0), &silence(2.0), span(&talk, 3.0, 8.0)].concat();
    let played = mix(&played, &hiss(10.0, 3e-3, 2));
    let near = [silence(3.5), WOMAN.speaking(1.0), silence(3.5), WOMAN.speaking(2.0)].concat();
    let mut microphone = in_a_room(&mix(&echo(&played, 0.05, 0.0), &near));
    let mut gain = 0.0;
    for (index, frame) in microphone.chunks_mut(frames(0.01)).enumerate() {
        let flutter = 0.4 + 0.1 * (index / 3 * 5 % 7) as f32;
        let wanted = if power(frame) > 1e-4 { flutter } else { 0.0 };
        for sample in frame {
            gain += 0.005 * (wanted - gain);
            *sample *= gain;
        }
    }
    let output = cancelled_at(RATE, &microphone, &played);
    let echo_db = gain_db(&microphone, &output, 5.0, 7.9);
    assert!(echo_db < -30.0, "{echo_db} dB");
    // The gain alone takes 3 dB. An echo that cannot be subtracted costs more in double talk.
    let [alone, both] =
        [(3.5, 4.5), (8.0, 9.9)].map(|(from, to)| gain_db(&near, &output, from, to));
    assert!(alone > -5.0 && both > -13.0, "{alone} dB, {both} dB");
}

#[test]
fn the_echo_of_opposed_channels_goes() {
    let left = far_talker(5);
    let played: Vec<f32> = left.iter().flat_map(|x| [*x, -*x]).collect();
    assert_gone("opposed", &echo(&left, 0.05, 0.0), &played, 3.0);
}

#[test]
fn an_echo_is_not_forgotten_while_the_far_side_listens() {
    let played = mix(&[far_talker(3), silence(7.0)].concat(), &hiss(10.0, 5e-4, 2));
    let near = [silence(3.5), WOMAN.speaking(6.5)].concat();
    let mut chain = chain(RATE, 1);
    through(&mut chain, &in_a_room(&mix(&near, &echo(&played, 0.07, 0.0))), &played);
    assert_eq!(chain.echo_delay(), Some(Duration::from_millis(70)));
}

#[test]
fn what_is_said_to_be_removed_is_what_was() {
    let played = far_talker(5);
    let (microphone, mut chain) = (in_a_room(&echo(&played, 0.07, 0.0)), chain(RATE, 1));
    let fall = -gain_db(&microphone, &through(&mut chain, &microphone, &played), 4.0, 4.9);
    let said = chain.echo_removed_db().unwrap();
    assert!((said - fall).abs() < 6.0, "{said} dB for {fall}");
}

#[test]
fn a_remembered_delay_finds_the_echo_sooner_and_a_wrong_one_changes_nothing() {
    let played = far_talker(3);
    let expecting = |milliseconds: u64, microphone: &[f32]| {
        let mut chain = chain(RATE, 1);
        chain.expect_echo(Duration::from_millis(milliseconds));
        through(&mut chain, microphone, &played)
    };
    let microphone = in_a_room(&echo(&played, 0.12, 0.0));
    let unaided = cancelled_at(RATE, &microphone, &played);
    let gain = gain_db(&unaided, &expecting(130, &microphone), 0.0, 2.0);
    assert!(gain < -2.0, "{gain} dB");
    assert!(expecting(300, &microphone) == unaided);
    assert!(expecting(u64::MAX, &microphone) == unaided);

    let (headset, end) = (in_a_room(&WOMAN.speaking(3.0)), frames(2.9));
    let untouched = crate::clean(&headset);
    for milliseconds in [0, 120, 400] {
        assert!(expecting(milliseconds, &headset)[..end] == untouched[..end], "{milliseconds} ms");
    }
}

/// The start and the delay of each shift in seconds, for sound at 4 kHz.
fn shifts(microphone: &[f32], played: &[f32]) -> Vec<(f32, f32)> {
    let mut search = EchoSearch::new(Layout::new(4_000, 1).with_reference(1)).unwrap();
    search.add(microphone, played).unwrap();
    search.finish().iter().map(|it| (it.start as f32 / 4e3, it.delay as f32 / 4e3)).collect()
}

#[test]
fn a_recording_is_lined_up_with_a_reference_30_seconds_apart() {
    let slow = |sound: &[f32]| sound.iter().copied().step_by(12).collect::<Vec<_>>();
    let (played, near, pause) = (slow(&far_talker(8)), slow(&WOMAN.speaking(8.0)), [0.0; 120_000]);
    let heard = mix(&near, &[&[0.0; 400], &scaled(&played, 0.3)[..]].concat());
    assert_eq!(shifts(&heard, &played), [(0.0, 0.0)]);
    assert_eq!(shifts(&heard, &[&pause, &played[..]].concat()), [(0.0, -29.96)]);
    assert_eq!(shifts(&[&pause, &heard[..]].concat(), &played), [(28.0, 30.04)]);
    assert_eq!(shifts(&near, &played), []);

    // One recorder was paused for a second.
    let noise = hiss(2.0, 0.1, 3);
    let heard = [&[0.0; 400], &noise[..47_600], &noise[51_600..]].concat();
    assert_eq!(shifts(&heard, &noise), [(0.0, 0.0), (12.0, -0.96)]);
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
fn where_subtraction_works_the_near_voice_is_kept_from_each_onset() {
    let (played, near) =
        (lasting(&reader(), 12.0), [silence(6.0), lasting(&announcer(), 6.0)].concat());
    let output = cancelled_at(
        RATE,
        &in_a_room(&mix(&near, &scaled(&echo(&played, 0.07, 60.0), 2.0))),
        &played,
    );
    let snr = snr_db(span(&near, 6.0, 11.9), span(&output, 6.0, 11.9));
    assert!(snr > 11.0, "{snr} dB");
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
    let mut chain = chain(RATE, 1);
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
    let mut chain = chain(RATE, 1);
    for (heard, played) in microphone.chunks_exact(240).zip(played.chunks_exact(240)) {
        chain.learn_echo(&mut heard.to_vec(), played).unwrap();
    }
    let before = microphone.clone();
    chain.process(&mut silence(1.0));
    chain.process_with_reference(&mut microphone, &played).unwrap();
    assert!(gain_db(&before, &microphone, 0.0, 0.5) < -25.0);
}
