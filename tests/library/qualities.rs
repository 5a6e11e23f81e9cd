//! What holds at every quality, and the gate.

use std::ops::Range;

use tdc_live::{Denoiser, Gate, Quality, Settings};
use tdc_testkit::allocations;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{QUALITIES, at, run};

/// Two seconds of voice from the first second on, and then a pause.
fn noisy_voice() -> Vec<f32> {
    mix(&[silence(1.0), WOMAN.speaking(2.0), silence(2.0)].concat(), &hiss(5.0, 0.01, 1))
}

fn with(settings: Settings, input: &[f32]) -> Vec<f32> {
    run(Denoiser::new(&settings, RATE).unwrap(), input)
}

fn band_gain_db(quality: Quality, input: &[f32], hz: Range<f32>, seconds: Range<f32>) -> f32 {
    let [before, after] =
        [input, &run(at(quality), input)].map(|x| band_limited(x, hz.start, hz.end));
    gain_db(&before, &after, seconds.start, seconds.end)
}

#[test]
fn latency_is_at_most_10_20_and_60_ms_at_every_rate() {
    for rate in [8_000, 11_025, 16_000, 44_100, 48_000, 192_000] {
        for (quality, ms) in QUALITIES.into_iter().zip([10, 20, 60]) {
            let denoiser = Denoiser::new(&Settings::default().with_quality(quality), rate).unwrap();
            assert!(denoiser.latency() * 1_000 <= ms * rate as usize, "{quality:?} at {rate} Hz");
        }
    }
}

#[test]
fn a_floor_of_zero_gives_the_input_back_in_step() {
    let input = noisy_voice();
    for quality in QUALITIES {
        let settings = Settings::default().with_quality(quality).with_floor_db(0.0).unwrap();
        assert!(largest_difference(&input, &with(settings, &input)) < 1e-5, "{quality:?}");
    }
}

#[test]
fn the_output_does_not_depend_on_the_pieces_and_nothing_is_allocated() {
    for quality in QUALITIES {
        let (mut whole, mut pieces, mut denoiser) = (noisy_voice(), noisy_voice(), at(quality));
        at(quality).process(&mut whole);
        let count =
            allocations::during(|| pieces.chunks_mut(377).for_each(|it| denoiser.process(it)));
        assert!(count == 0 && whole == pieces, "{quality:?}: {count} allocations");
    }
}

#[test]
fn nan_and_full_scale_leave_the_output_finite_and_the_voice_after_them_whole() {
    let input = [vec![f32::NAN; 4_800], hiss(0.1, 1e30, 2), silence(9.8), noisy_voice()].concat();
    for quality in QUALITIES {
        let output = run(at(quality), &input);
        assert!(output.iter().all(|x| x.is_finite()), "{quality:?}");
        assert!(gain_db(&input, &output, 11.0, 13.0) > -3.0, "{quality:?}");
    }
}

#[test]
fn the_gate_turns_pauses_down_to_its_level_and_leaves_the_voice() {
    let input = noisy_voice();
    for quality in QUALITIES {
        let gains = |gate| {
            let output =
                with(Settings::default().with_quality(quality).with_gate(gate).unwrap(), &input);
            [(1.0, 3.0), (4.0, 5.0)].map(|(from, to)| gain_db(&input, &output, from, to))
        };
        let [open, usual, deep] = [Gate::Off, Gate::Auto, Gate::Db(-70.0)].map(gains);
        assert!(
            open[1] > -31.0 && usual[1] < -40.0 && deep[1] < usual[1] - 10.0,
            "{quality:?}: {open:?} {usual:?} {deep:?}"
        );
        assert!((open[0] - deep[0]).abs() < 0.3, "{quality:?}: {open:?} {deep:?}");
    }
}

#[test]
fn a_rumble_under_a_voice_is_at_least_halved() {
    let voice = [silence(1.0), WOMAN.speaking(3.0)].concat();
    let input = mix(&voice, &at_level(&band_limited(&hiss(4.0, 1.0, 3), 20.0, 70.0), 0.05));
    for quality in &QUALITIES[1..] {
        let [before, after] =
            [&input, &run(at(*quality), &input)].map(|x| band_limited(x, 0.0, 80.0));
        let gain = gain_db(&before, &after, 1.5, 3.5);
        assert!(gain < -6.0, "{quality:?}: {gain} dB");
    }
}

#[test]
fn a_loud_fan_falls_45_db_from_a_second_after_the_voice() {
    let fan =
        mix(&at_level(&resonated(&hiss(7.0, 1.0, 2), 0.0, 800.0), 0.03), &tone(7.0, 120.0, 0.006));
    let input = mix(&[silence(1.0), MAN.speaking(2.0), silence(4.0)].concat(), &fan);
    for quality in QUALITIES {
        let gain = gain_db(&input, &run(at(quality), &input), 4.0, 7.0);
        assert!(gain < -45.0, "{quality:?}: {gain} dB");
    }
}

#[test]
fn hiss_above_8_khz_does_not_ride_on_vowels() {
    let input = noisy_voice();
    for quality in QUALITIES {
        let gain = band_gain_db(quality, &input, 9_000.0..20_000.0, 1.2..2.8);
        assert!(gain < -17.0, "{quality:?}: {gain} dB");
    }
}

#[test]
fn knocks_between_sentences_fall_25_db() {
    for (voice, hz) in [(MAN, 90.0), (WOMAN, 150.0), (MAN, 250.0), (WOMAN, 500.0)] {
        let knock = |seed| [silence(0.25), blow(0.15, hz, 0.1, seed)].concat();
        let knocks: Vec<f32> = (1..=5).flat_map(knock).collect();
        let sound = [silence(1.0), voice.speaking(2.0), knocks, voice.speaking(1.0)].concat();
        let input = mix(&sound, &hiss(6.0, 0.001, 1));
        for quality in QUALITIES {
            let output = run(at(quality), &input);
            let [first, later, all] = [(3.2, 3.6), (3.6, 4.95), (3.2, 4.95)]
                .map(|(from, to)| gain_db(&input, &output, from, to));
            let case = format!("{hz} Hz at {quality:?}: {first}, then {later}, in all {all} dB");
            // At `fast` the VAD holds the first one for the end of the word.
            let holds = if quality == Quality::Fast { first < -10.0 } else { all < -25.0 };
            assert!(holds && later < -25.0, "{case}");
        }
    }
}

#[test]
fn above_8_khz_a_click_within_a_word_falls_15_db() {
    let word = |index: usize| faded(&WOMAN.vowel(index % 5, 0.4, |time| 1.1 - 0.4 * time), 0.04);
    let words = (0..8).flat_map(|index| [word(index), silence(0.1)].concat());
    // Each falls at another place in its block.
    let click = |index: usize| {
        let before = frames(0.2) + 37 * index;
        let mut part = [vec![0.0; before], blow(0.02, 4_000.0, 0.15, index as u64)].concat();
        part.resize(frames(0.5), 0.0);
        part
    };
    let sound = mix(&words.collect::<Vec<_>>(), &(0..8).flat_map(click).collect::<Vec<_>>());
    let input = mix(&[silence(1.0), sound].concat(), &hiss(5.0, 0.0003, 1));
    for quality in QUALITIES {
        let gain = band_gain_db(quality, &input, 8_500.0..20_000.0, 1.0..4.9);
        assert!(gain < -15.0, "{quality:?}: {gain} dB");
    }
}

#[test]
fn a_low_voice_keeps_its_bass() {
    for pitch in [72.0, 80.0, 95.0] {
        let voice = [silence(1.0), Voice { pitch, ..MAN }.speaking(4.0)].concat();
        let input = mix(&voice, &hiss(5.0, 0.002, 1));
        for quality in QUALITIES {
            let gain = band_gain_db(quality, &input, 70.0..120.0, 1.0..4.9);
            assert!(gain.abs() < 1.0, "{pitch} Hz at {quality:?}: {gain} dB");
        }
    }
}
