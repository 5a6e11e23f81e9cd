//! What the tracker does in real rooms.

use tdc_live::{Error, NoiseProfile};

use crate::{run, tracked, tracker};
use tdc_testkit::sound::*;

fn assert_down_by(time: f32, input: &[f32]) {
    let gain = gain_db(input, &tracked(input), time - 0.05, time);
    assert!(gain < -10.0, "{gain} dB at {time} s");
}

#[test]
fn unmuting_keeps_the_noise_estimate() {
    for mute in [0.013, 0.5, 10.0] {
        assert_down_by(
            1.2 + mute,
            &[hiss(1.0, 0.01, 1), silence(mute), hiss(1.0, 0.01, 2)].concat(),
        );
    }
}

#[test]
fn a_mute_stays_exactly_silent() {
    let offset: Vec<f32> = hiss(1.0, 0.01, 1).iter().map(|x| x + 0.2).collect();
    assert!(tracked(&[offset, silence(1.0)].concat())[frames(1.02)..].iter().all(|x| *x == 0.0));
}

#[test]
fn opening_silence_is_not_taken_for_the_room() {
    assert_down_by(2.3, &[silence(2.0), hiss(1.0, 0.01, 1)].concat());
}

#[test]
fn a_fan_coming_on_is_learned() {
    for start in [1.0, 1.1, 3.24] {
        assert_down_by(start + 3.5, &[hiss(start, 0.003, 1), hiss(4.0, 0.03, 2)].concat());
    }
}

#[test]
fn a_hum_from_the_start_is_learned() {
    assert_down_by(1.0, &mix(&scaled(&vowel(1.5, 100.0), 0.2), &hiss(1.5, 0.003, 1)));
}

#[test]
fn a_held_vowel_survives() {
    for (pitch, noise) in [(100.0, 0.003), (140.0, 0.03), (260.0, 0.01)] {
        let input = mix(&[silence(1.0), vowel(2.0, pitch)].concat(), &hiss(3.0, noise, 1));
        assert!(gain_db(&input, &tracked(&input), 2.7, 3.0) > -3.0, "{pitch} Hz");
    }
}

#[test]
fn a_start_in_the_middle_of_a_word_survives() {
    let input = &noisy_syllables(4)[frames(0.58)..];
    let output = tracked(input);
    assert!(gain_db(input, &output, 0.0, 1.0) > -1.5);
    assert!(gain_db(input, &output, 0.0, 0.1) > -1.5);
}

#[test]
fn a_rough_moment_in_the_first_word_is_not_taken_for_the_room() {
    let word = [vowel(0.1, 120.0), hiss(0.03, 0.1, 2), vowel(0.3, 130.0), silence(0.6)].concat();
    let input = mix(&word, &hiss(1.03, 0.003, 1));
    let output = tracked(&input);
    assert!(
        gain_db(&input, &output, 0.1, 0.43) > -0.5 && gain_db(&input, &output, 0.8, 1.0) < -10.0
    );
}

#[test]
fn a_plosive_after_a_pause_survives() {
    let input =
        mix(&[silence(2.002), hiss(0.008, 0.08, 2), silence(0.5)].concat(), &hiss(2.5, 0.005, 1));
    assert!(gain_db(&input, &tracked(&input), 2.002, 2.01) > -2.0);
}

#[test]
fn clean_speech_passes_nearly_untouched() {
    let input = mix(&syllables(6), &hiss(3.5, 1e-5, 1));
    assert!(snr_db(&input, &tracked(&input)) > 25.0);
}

#[test]
fn quieter_input_gives_the_same_result_scaled() {
    let input = noisy_syllables(4);
    assert!(snr_db(&tracked(&input), &scaled(&tracked(&scaled(&input, 0.01)), 100.0)) > 60.0);
}

#[test]
fn an_offset_changes_nothing() {
    let input = noisy_syllables(4);
    let offset: Vec<f32> = input.iter().map(|x| x + 0.4).collect();
    assert!(snr_db(span(&tracked(&input), 0.0, 2.4), span(&tracked(&offset), 0.0, 2.4)) > 60.0);
}

#[test]
fn no_fault_poisons_what_follows() {
    let clipped: Vec<f32> =
        vowel(1.0, 120.0).iter().map(|x| (100.0 * x).clamp(-1.0, 1.0)).collect();
    let constant = |value: f32, seconds: f32| vec![value; frames(seconds)];
    let whistle = mix(&tone(5.0, 1_000.0, 0.9), &hiss(5.0, 0.01, 3));
    let faults = [
        clipped,
        whistle,
        constant(0.8, 1.0),
        constant(f32::NAN, 0.3),
        constant(f32::INFINITY, 0.001),
        constant(f32::MAX, 0.001),
    ];
    let (speech, noisy) = (syllables(6), noisy_syllables(6));
    let usual = snr_db(&speech[frames(1.5)..], &tracked(&noisy)[frames(1.5)..]);
    for (index, fault) in faults.into_iter().enumerate() {
        let output = tracked(&[hiss(1.0, 0.01, 1), fault, noisy.clone()].concat());
        assert!(output.iter().all(|x| x.is_finite()));
        let after = snr_db(&speech[frames(1.5)..], &output[output.len() - frames(2.0)..]);
        assert!(after > usual - 1.0, "fault {index}: {after} dB, usually {usual}");
    }
}

#[test]
fn the_room_is_learned_again_after_a_tone_with_no_noise_in_it() {
    assert_down_by(
        9.5,
        &[hiss(1.0, 0.01, 1), tone(5.0, 1_000.0, 0.9), hiss(4.0, 0.01, 2)].concat(),
    );
}

#[test]
fn a_noise_recording_serves_a_singer_who_never_pauses() {
    let song = vowel(6.0, 220.0);
    let input = mix(&song, &hiss(6.0, 0.02, 1));
    assert!(gain_db(&input, &tracked(&input), 5.0, 6.0) < -10.0);
    // The same hiss has twice the power in a recording of twice the bandwidth.
    for (rate, level) in
        [(RATE, 0.02), (2 * RATE, 0.02 * 2_f32.sqrt()), (RATE / 3, 0.02 / 3_f32.sqrt())]
    {
        let (mut profile, mut denoiser) = (NoiseProfile::new(rate, 1).unwrap(), tracker());
        profile.add(&hiss(2.0, level, 2));
        denoiser.set_noise(&profile).unwrap();
        let band = denoiser.bands().find(|band| band.frequency_hz > 3_000.0).unwrap();
        assert!((band.noise / 0.02_f32.powi(2) - 1.0).abs() < 0.3);
        assert!(snr_db(&song, &run(denoiser, &input)) > snr_db(&song, &input) + 5.0, "{rate} Hz");
    }
}

#[test]
fn a_silent_noise_recording_is_refused() {
    let mut profile = NoiseProfile::new(RATE, 1).unwrap();
    profile.add(&[silence(1.0), hiss(0.05, 0.01, 1)].concat());
    assert_eq!(tracker().set_noise(&profile), Err(Error::NoNoise));
}

#[test]
fn frozen_noise_holds_until_it_is_relearned() {
    let (mut denoiser, fan) = (tracker(), hiss(5.0, 0.03, 2));
    denoiser.process(&mut hiss(1.0, 0.003, 1));
    assert!(!denoiser.is_speech());
    denoiser.set_noise_frozen(true);
    let mut output = fan.clone();
    denoiser.process(&mut output);
    assert!(gain_db(&fan, &output, 4.5, 5.0) > -1.0 && denoiser.is_speech());
    denoiser.relearn_noise();
    assert!(gain_db(&fan, &run(denoiser, &fan), 0.2, 0.3) < -10.0);
}
