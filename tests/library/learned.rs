//! The network: what it takes out, and that the voice is never the price.

use std::f32::consts::TAU;

use tdc_live::{Denoiser, Estimator, NoiseProfile, Settings};

use crate::{QUALITIES, at, clean, denoiser, run, tracked, tracker};
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

fn in_a_room(sound: &[f32]) -> Vec<f32> {
    mix(sound, &hiss(sound.len() as f32 / RATE as f32, 0.002, 9))
}

/// After `before`, each `stretch` of `voice` comes out within 3 dB, at every quality.
#[track_caller]
fn assert_kept(what: &str, before: &[f32], voice: &[f32], stretch: f32) {
    let input = in_a_room(&[before, voice, &silence(0.1)].concat());
    for quality in QUALITIES {
        let output = run(at(quality), &input);
        for start in (0..voice.len() / frames(stretch)).map(|n| before.len() + n * frames(stretch))
        {
            let (gain, time) = (
                gain_db(&input[start..], &output[start..], 0.0, stretch),
                start as f32 / RATE as f32,
            );
            assert!(gain.abs() < 3.0, "{what} at {quality:?}: {gain} dB at {time} s");
        }
    }
}

#[test]
fn a_vowel_held_for_five_seconds_is_kept() {
    for (index, voice) in [MAN, WOMAN, MAN, WOMAN, MAN].into_iter().enumerate() {
        let held = voice.vowel(index, 5.0, |time| 1.0 + 0.003 * (time * 7.0).sin());
        assert_kept(&format!("vowel {index}"), &silence(1.0), &faded(&held, 0.03), 0.5);
    }
    for pitch in [100.0, 140.0, 260.0] {
        assert_kept(&format!("{pitch} Hz"), &silence(1.0), &vowel(5.0, pitch), 0.5);
    }
}

#[test]
fn a_sung_note_is_kept() {
    for pitch in [131.0, 262.0, 440.0, 523.0] {
        let note = Voice { pitch, ..WOMAN }.vowel(0, 5.0, |t| 1.0 + 0.02 * (TAU * 5.5 * t).sin());
        assert_kept(&format!("{pitch} Hz"), &silence(1.0), &faded(&note, 0.08), 0.5);
    }
}

#[test]
fn laughter_is_kept() {
    for voice in [MAN, WOMAN] {
        assert_kept("laughter", &silence(1.0), &voice.laughing(10), 1.0);
    }
}

#[test]
fn a_whisper_is_kept() {
    let whisper = Voice { breath: 1.0, ..WOMAN }.speaking(3.0);
    assert_kept("a whisper", &silence(1.0), &scaled(&whisper, 0.2), 1.0);
}

#[test]
fn a_child_is_kept() {
    for pitch in [300.0, 400.0] {
        assert_kept(
            "a child",
            &silence(1.0),
            &Voice { pitch, size: 1.35, ..MAN }.speaking(3.0),
            1.0,
        );
    }
}

#[test]
fn a_shout_is_kept() {
    let voice = Voice { pitch: 280.0, softness: 0.4, ..MAN };
    let shout = faded(&voice.vowel(4, 0.6, |time| 1.0 + time - 2.0 * time * time), 0.03);
    let clipped: Vec<f32> = shout.iter().map(|x| (4.0 * x).clamp(-1.0, 1.0)).collect();
    assert_kept(
        "a shout",
        &[scaled(&MAN.speaking(2.0), 0.3), silence(0.4)].concat(),
        &clipped,
        0.6,
    );
}

#[test]
fn the_first_word_after_a_minute_of_silence_is_kept() {
    for voice in [MAN, WOMAN] {
        assert_kept("a first word", &silence(60.0), &voice.speaking(0.17), 0.16);
    }
}

#[test]
fn a_soft_speaker_is_kept_right_after_a_loud_one_or_a_slammed_door() {
    let soft = scaled(&WOMAN.speaking(3.0), 0.15);
    assert_kept("after a loud one", &scaled(&MAN.speaking(3.0), 2.5), &soft, 0.5);
    assert_kept("after a door", &[silence(1.0), blow(0.4, 150.0, 0.5, 1)].concat(), &soft, 0.5);
}

#[test]
fn keys_and_a_slammed_door_are_taken_out_where_the_tracker_lets_them_through() {
    let noises =
        [typing(3.0, 0.2), [silence(1.0), blow(0.4, 150.0, 0.3, 1), silence(1.6)].concat()];
    for noise in noises {
        let input = in_a_room(&[MAN.speaking(2.0), noise].concat());
        let [learned, tracked] =
            [clean, tracked].map(|way| gain_db(&input, &way(&input), 2.2, 5.0));
        assert!(learned < -10.0 && tracked > -3.0, "{learned} and {tracked} dB");
    }
}

#[test]
fn a_voice_over_keys_comes_out_nearer_the_clean_one() {
    let voice = [silence(0.5), WOMAN.speaking(4.0)].concat();
    let input = in_a_room(&mix(&voice, &typing(4.5, 0.3)));
    assert!(snr_db(&voice, &clean(&input)) > snr_db(&voice, &input) + 6.0);
}

#[test]
fn every_rate_is_cleaned_alike() {
    let voice = [silence(1.0), WOMAN.speaking(2.0)].concat();
    let noisy = mix(&mix(&voice, &typing(3.0, 0.1)), &hiss(3.0, 0.01, 1));
    for rate in [8_000, 11_025, 16_000, 22_050, 32_000, 44_100, 48_000, 96_000, 192_000] {
        let limited = band_limited(&noisy, 0.0, (0.45 * rate as f32).min(9_000.0));
        let sample = |i: usize| {
            let at = i as f64 * f64::from(RATE) / f64::from(rate);
            let (before, along) = (at as usize, at.fract() as f32);
            limited[before] + along * (limited[before + 1] - limited[before])
        };
        let input: Vec<f32> = (0..29 * rate as usize / 10).map(sample).collect();
        let output = run(Denoiser::new(&Settings::default(), rate).unwrap(), &input);
        let gain = |tenths: std::ops::Range<usize>| {
            let part = tenths.start * rate as usize / 10..tenths.end * rate as usize / 10;
            10.0 * (power(&output[part.clone()]) / power(&input[part])).log10()
        };
        assert!(
            gain(2..9) < -15.0 && gain(10..29) > -2.0,
            "{rate} Hz: {:?}",
            [2..9, 10..29].map(gain)
        );
    }
}

#[test]
fn a_telephone_voice_in_a_wide_stream_is_kept() {
    for voice in [MAN, WOMAN] {
        let narrow = band_limited(&voice.speaking(3.0), 300.0, 3_400.0);
        assert_kept("a telephone", &silence(1.0), &narrow, 1.0);
    }
}

#[test]
fn above_eight_kilohertz_hiss_goes_and_a_sibilant_stays() {
    let sibilant =
        faded(&at_level(&band_limited(&hiss(0.14, 1.0, 4), 4_500.0, 14_000.0), 0.03), 0.03);
    let word = faded(&WOMAN.vowel(1, 0.25, |time| 1.05 - 0.4 * time), 0.02);
    let speech = [silence(1.0), WOMAN.speaking(1.0), sibilant, word, silence(0.61)].concat();
    let input = mix(&speech, &hiss(3.0, 0.003, 1));
    let [before, after] = [&input, &clean(&input)].map(|x| band_limited(x, 8_500.0, 20_000.0));
    for (from, to) in [(0.3, 0.9), (2.18, 2.36)] {
        assert!(gain_db(&before, &after, from, to) < -12.0, "from {from} s");
    }
    assert!(gain_db(&before, &after, 2.0, 2.14) > -3.0);
}

fn assert_sounds_like_the_first_minute(minute: usize) {
    // At 8 kHz the network does the same work, and all else less.
    let thinned =
        |x: &[f32]| -> Vec<f32> { band_limited(x, 0.0, 3_600.0).into_iter().step_by(6).collect() };
    let voice = [MAN.speaking(4.0), silence(3.0), WOMAN.speaking(3.0)].concat();
    let noisy = thinned(&mix(&mix(&voice, &typing(10.0, 0.1)), &hiss(10.0, 0.01, 1)));
    let mut denoiser = Denoiser::new(&Settings::default(), 8_000).unwrap();
    let mut after = |rounds: usize| {
        let mut output = noisy.clone();
        for _ in 0..rounds {
            output.copy_from_slice(&noisy);
            denoiser.process(&mut output);
        }
        output
    };
    let (first, last) = (after(5), after(6 * minute - 5));
    assert!(snr_db(&first, &last) > 30.0, "{} dB", snr_db(&first, &last));
}

#[test]
fn the_tenth_minute_sounds_like_the_first() {
    assert_sounds_like_the_first_minute(10);
}

#[test]
#[ignore = "scripts/pre-release runs it"]
fn the_tenth_hour_sounds_like_the_first_minute() {
    assert_sounds_like_the_first_minute(600);
}

#[test]
fn muting_nan_and_full_scale_leave_no_lasting_mark() {
    let voice = scaled(&WOMAN.speaking(5.0), 0.1);
    let noisy = mix(&mix(&voice, &typing(5.0, 0.01)), &hiss(5.0, 0.002, 1));
    let after = |fault: &[f32]| {
        let output = clean(&[&noisy, fault, &noisy, &noisy].concat());
        let (soon, later) = output[output.len() - frames(8.0)..].split_at(frames(3.0));
        [snr_db(&voice[frames(2.0)..], soon), snr_db(&voice, later)]
    };
    let square: Vec<f32> = tone(2.0, 300.0, 1.0).iter().map(|x| x.signum()).collect();
    let faults =
        [silence(30.0), vec![f32::NAN; 9_600], square, hiss(2.0, 1.0, 2), hiss(0.1, 1e30, 2)];
    let usual = after(&[]);
    for (index, fault) in faults.iter().enumerate() {
        // The loudness takes some seconds to fall by 40 dB.
        let [soon, later] = after(fault);
        assert!(
            soon > usual[0] - 3.0 && later > usual[1] - 0.5,
            "{index}: {soon}, {later}, {usual:?}"
        );
    }
}

#[test]
fn auto_is_the_network_except_with_a_recorded_noise_or_at_mu_zero() {
    let (input, mut profile) = (noisy_syllables(2), NoiseProfile::new(RATE, 1).unwrap());
    profile.add(&hiss(1.0, 0.01, 2));
    let with = |estimator, mu, prepare: &dyn Fn(&mut Denoiser)| {
        let settings = Settings::default().with_estimator(estimator);
        let mut denoiser = Denoiser::new(&settings, RATE).unwrap();
        denoiser.adjust(&settings.with_mu(mu).unwrap());
        prepare(&mut denoiser);
        (denoiser.settings(), run(denoiser, &input))
    };
    let leave: &dyn Fn(&mut Denoiser) = &|_| {};
    let fix = |it: &mut Denoiser| it.set_noise(&profile).unwrap();
    let fix_and_relearn = |it: &mut Denoiser| {
        fix(it);
        it.relearn_noise();
    };
    for (mu, prepare, meant, other) in [
        (1.0, leave, Estimator::Learned, Estimator::Tracker),
        (1.0, &fix, Estimator::Tracker, Estimator::Learned),
        (0.0, leave, Estimator::Tracker, Estimator::Learned),
        (1.0, &fix_and_relearn, Estimator::Learned, Estimator::Tracker),
    ] {
        let auto = with(Estimator::Auto, mu, prepare);
        assert!(auto == with(meant, mu, prepare) && auto.1 != with(other, mu, prepare).1);
    }
    assert!(tracker().settings().floor_db() == -20.0 && denoiser().settings().floor_db() < -20.0);
}

#[test]
fn freezing_holds_the_noise_that_the_network_is_told_of() {
    let fan = mix(&[silence(4.0), MAN.speaking(1.0)].concat(), &hiss(5.0, 0.03, 2));
    let noise = |it: &Denoiser| it.bands().map(|band| band.noise).sum::<f32>();
    let [mut frozen, mut learning] = [denoiser(), denoiser()];
    frozen.process(&mut hiss(1.0, 0.003, 1));
    learning.process(&mut hiss(1.0, 0.003, 1));
    let (before, mut outputs) = (noise(&frozen), [fan.clone(), fan.clone()]);
    frozen.set_noise_frozen(true);
    frozen.process(&mut outputs[0]);
    learning.process(&mut outputs[1]);
    assert!(
        noise(&frozen) == before && noise(&learning) > 30.0 * before && outputs[0] != outputs[1]
    );
    frozen.relearn_noise();
    frozen.process(&mut hiss(0.2, 0.03, 3));
    assert!(noise(&frozen) > 30.0 * before);
}

#[test]
fn a_reset_denoiser_is_as_a_new_one() {
    for new in [denoiser, tracker] {
        let (mut used, input) = (new(), noisy_syllables(3));
        used.process(&mut in_a_room(&MAN.speaking(3.003)));
        used.set_noise_frozen(true);
        used.reset();
        assert!(run(used, &input) == run(new(), &input));
    }
}
