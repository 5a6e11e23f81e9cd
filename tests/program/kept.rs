//! What is kept and what goes, on real recordings that the network was not trained on.

use tdc_live::recording::{self, Plan};
use tdc_live::{Denoiser, Layout, Quality, Settings};
use tdc_testkit::allocations;
use tdc_testkit::recordings::*;
use tdc_testkit::sound::*;
use tdc_testkit::voices::{at_level, band_limited};

fn cleaned(input: &[f32]) -> (Vec<f32>, Plan) {
    let mut output = input.to_vec();
    let plan =
        recording::clean(&mut output, &Settings::default(), Layout::new(RATE, 1)).unwrap().plan;
    (output, plan)
}

fn in_a_room(sound: &[f32]) -> Vec<f32> {
    mix(sound, &hiss(sound.len() as f32 / RATE as f32, 2.5e-4, 1))
}

/// Seven seconds of each.
fn pieces() -> Vec<(&'static str, Vec<f32>)> {
    let loops = ["Triumph", "Drum", "Medieval2", "GuitarChords1"];
    let loops =
        loops.map(|name| (name, lasting(&scratch(&format!("Music Loops/{name}.mp3")), 7.0)));
    let band = recording("asterisk/moh/manolo_camp-morning_coffee.wav");
    loops.into_iter().chain([("a band", span(&band, 20.0, 27.0).into())]).collect()
}

#[test]
fn music_that_opens_a_file_is_kept() {
    for (name, music) in pieces() {
        let input = in_a_room(&[music, lasting(&reader(), 3.0)].concat());
        let (output, plan) = cleaned(&input);
        let gain = gain_db(&input, &output, 0.0, 7.0);
        assert!(
            gain > -2.0 && plan.music.len() == 1 && !plan.lacks_voice,
            "{name}: {gain} dB, {plan:?}"
        );
    }
}

#[test]
fn no_second_of_an_intro_is_lost() {
    let loops = ["Techno2", "Techno", "Eggs", "DrumSet2"]
        .map(|it| scratch(&format!("Music Loops/{it}.mp3")));
    let bands = ["manolo_camp-morning_coffee", "macroform-the_simplicity"];
    let bands = bands.map(|it| recording(&format!("asterisk/moh/{it}.wav")));
    for (index, tune) in loops.iter().chain(&bands).enumerate() {
        let input = in_a_room(&[lasting(tune, 10.0), lasting(&reader(), 4.0)].concat());
        let (mut output, settings) =
            (input.clone(), Settings::default().with_quality(Quality::Fast));
        let plan = recording::clean(&mut output, &settings, Layout::new(RATE, 1)).unwrap().plan;
        let gains =
            Vec::from_iter((0..10).map(|at| gain_db(&input, &output, at as f32, at as f32 + 1.0)));
        assert!(
            gains.iter().all(|it| *it > -3.0) && plan.music[0].end < 11.5,
            "{index}: {gains:?}, {plan:?}"
        );
    }
}

#[test]
fn a_dull_voice_in_a_steady_buzz_is_no_music() {
    let buzz =
        (1..20).map(|n| tone(8.0, 50.0 * n as f32, 1.0 / n as f32)).reduce(|a, b| mix(&a, &b));
    let voice = at_level(&band_limited(&lasting(&announcer(), 8.0), 50.0, 700.0), 0.006);
    let (_, plan) =
        cleaned(&mix(&mix(&voice, &at_level(&buzz.unwrap(), 0.006)), &hiss(8.0, 8e-4, 1)));
    assert!(plan.music.is_empty() && !plan.lacks_voice, "{plan:?}");
}

#[test]
fn a_stream_that_is_played_keeps_its_music_and_a_microphone_does_not() {
    for (name, music) in pieces() {
        let input = in_a_room(&music);
        let [played, heard] = [true, false].map(|is_kept| {
            let settings = Settings::default().with_quality(Quality::High).with_music_kept(is_kept);
            let (mut denoiser, mut output) =
                (Denoiser::new(&settings, RATE).unwrap(), input.clone());
            assert_eq!(allocations::during(|| denoiser.process(&mut output)), 0);
            gain_db(&input, &output, 1.0, 7.0)
        });
        assert!(played > -3.0 && heard < played - 3.0, "{name}: {played} and {heard} dB");
    }
}

#[test]
fn a_buzz_an_alarm_or_a_telephone_in_a_pause_is_no_music() {
    let buzz =
        (1..40).map(|n| tone(1.0, 50.0 * n as f32, 1.0 / n as f32)).reduce(|a, b| mix(&a, &b));
    let noises = [
        ("a buzz", buzz.unwrap()),
        ("an alarm", desktop_sound("alarm-clock-elapsed")),
        ("a ringing tone", desktop_sound("phone-outgoing-calling")),
        ("a motorcycle", scratch("Effects/MotorcyclePassing.wav")),
    ];
    for (name, noise) in noises {
        let talk = [lasting(&reader(), 3.0), silence(7.0), lasting(&announcer(), 2.0)].concat();
        let input = in_a_room(&mix(&talk, &at_level(&lasting(&noise, 12.0), 0.02)));
        let (output, plan) = cleaned(&input);
        let gain = gain_db(&input, &output, 4.0, 9.5);
        assert!(gain < -35.0 && plan.music.is_empty(), "{name}: {gain} dB, {plan:?}");
    }
}

#[test]
fn speech_under_a_loud_rumble_is_a_voice() {
    let rumble = at_level(&band_limited(&hiss(6.0, 1.0, 2), 15.0, 120.0), 0.17);
    let voice = scaled(&lasting(&reader(), 6.0), 0.5);
    let input = mix(&voice, &rumble);
    let (output, plan) = cleaned(&input);
    let gained = snr_db(&voice, &output) - snr_db(&voice, &input);
    assert!(!plan.lacks_voice && plan.settings.is_learned() && gained > 15.0, "{gained} dB");
}

#[test]
fn screams_and_laughs_are_kept() {
    // The manual's limits name the other one there, the roar `Scream-male2`.
    let screams = ["Scream-female.wav", "Scream-male1.wav"];
    let laughs = ["Laugh-female.wav", "Laugh-male1.wav", "Laugh-male2.wav", "Laugh-male3.mp3"];
    let gains = screams.into_iter().chain(laughs).map(|name| {
        let cry = scaled(&scratch(&format!("Human/{name}")), 2.0);
        let input = in_a_room(&[lasting(&reader(), 2.5), silence(0.5), cry].concat());
        (name, gain_db(&input, &cleaned(&input).0, 3.0, input.len() as f32 / RATE as f32 - 0.01))
    });
    let gains: Vec<_> = gains.collect();
    assert!(gains.iter().all(|it| it.1 > -6.0), "{gains:?}");
}
