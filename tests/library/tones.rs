//! Hum and whine: what is cancelled, how soon, and what never is.

use std::f64::consts::TAU;

use tdc_live::{Chain, Denoiser, Layout, Quality, Settings, recording};
use tdc_testkit::allocations;
use tdc_testkit::recordings::*;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{QUALITIES, at, clean, denoiser, run, tracked};

/// Harmonics of a pitch that may change.
struct Machine {
    /// The fundamental's at each sample.
    phases: Vec<f64>,
    harmonics: Vec<u32>,
    /// 15 dB under a recording of speech.
    sound: Vec<f32>,
}

impl Machine {
    fn new(seconds: f32, harmonics: impl Iterator<Item = u32>, hz: impl Fn(f64) -> f64) -> Self {
        let turn = |phase: &mut f64, index: usize| {
            *phase += TAU * hz(index as f64 / f64::from(RATE)) / f64::from(RATE);
            Some(*phase)
        };
        let phases = Vec::from_iter((0..frames(seconds)).scan(0.0, turn));
        let harmonics = Vec::from_iter(harmonics);
        let wave = |phase: &f64| {
            let orders = harmonics.iter().map(|order| f64::from(*order));
            orders.map(|order| (order * (phase + order)).sin() / order.sqrt()).sum::<f64>() as f32
        };
        let sound = at_level(&Vec::from_iter(phases.iter().map(wave)), 0.009);
        Self { phases, harmonics, sound }
    }

    fn mains(seconds: f32) -> Self {
        Self::new(seconds, 1..=12, |time| 50.0 + 0.03 * (time / 3.0).sin())
    }

    /// How far it has fallen in `left` between two times, at the moments when `voice` speaks.
    fn fall_db(&self, left: &[f32], voice: &[f32], from: f32, to: f32) -> f64 {
        let step = frames(0.02);
        let starts = (frames(from)..frames(to) - step).step_by(step);
        let spoken = Vec::from_iter(starts.filter(|at| power(&voice[*at..][..step]) > 2.5e-4));
        let strength = |sound: &[f32], order: u32| {
            let samples = spoken.iter().flat_map(|at| *at..at + step);
            let (sin, cos) = samples.fold((0.0, 0.0), |(sin, cos), at| {
                let (x, wave) =
                    (f64::from(sound[at]), (f64::from(order) * self.phases[at]).sin_cos());
                (sin + x * wave.0, cos + x * wave.1)
            });
            sin * sin + cos * cos
        };
        // A canceller takes the voice's own share at a tone too, so the less of two readings counts.
        let error = mix(left, &scaled(voice, -1.0));
        let (before, after) = self.harmonics.iter().fold((0.0, 0.0), |(before, after), order| {
            let least = strength(left, *order).min(strength(&error, *order));
            (before + strength(&self.sound, *order), after + least)
        });
        10.0 * (before / after).log10()
    }
}

fn in_a_room(a: &[f32], b: &[f32]) -> Vec<f32> {
    mix(&mix(a, b), &hiss(a.len() as f32 / RATE as f32, 3e-4, 1))
}

fn name(denoiser: &Denoiser) -> String {
    denoiser.tones().map(|it| it.to_string()).unwrap_or_default()
}

#[test]
fn hum_buzz_and_whine_fall_15_db_under_a_voice_and_are_named() {
    let voice = lasting(&reader(), 20.0);
    let buzz = Machine::new(20.0, (1..40).step_by(2), |time| 60.0 - 0.02 * (time / 4.0).sin());
    let whine = Machine::new(20.0, [1, 3].into_iter(), |_| 4_200.0);
    for (machine, quality, called) in [
        (Machine::mains(20.0), Quality::Fast, "hum at 50 Hz"),
        (buzz, Quality::High, "hum at 60 Hz"),
        (whine, Quality::Best, "whine at 4200 Hz"),
    ] {
        let (mut denoiser, input) = (at(quality), in_a_room(&voice, &machine.sound));
        let mut output = [input, vec![0.0; denoiser.latency()]].concat();
        assert_eq!(allocations::during(|| denoiser.process(&mut output)), 0);
        let fall = machine.fall_db(&output[denoiser.latency()..], &voice, 3.0, 20.0);
        assert!(fall > 15.0 && name(&denoiser).contains(called), "{fall} dB: {}", name(&denoiser));
    }
}

#[test]
fn a_motor_is_followed_as_it_changes_speed() {
    let voice = lasting(&reader(), 20.0);
    let motor = Machine::new(20.0, 1..=2, |time| 900.0 * (1.0 + 0.01 * (time / 2.0).sin()));
    let fall = motor.fall_db(&clean(&in_a_room(&voice, &motor.sound)), &voice, 3.0, 20.0);
    assert!(fall > 15.0, "{fall} dB");
}

#[test]
fn a_hum_that_comes_and_goes_during_talk_is_noticed_within_three_seconds() {
    let (voice, hum) = (lasting(&announcer(), 16.0), Machine::mains(16.0));
    let running = [&silence(4.0), span(&hum.sound, 4.0, 11.0), &silence(5.0)].concat();
    let (input, mut denoiser) = (in_a_room(&voice, &running), denoiser());
    let names = [(0.0, 4.0), (4.0, 7.0), (7.0, 14.0)].map(|(from, to)| {
        denoiser.process(&mut span(&input, from, to).to_vec());
        name(&denoiser)
    });
    assert_eq!(names, ["", "hum at 50 Hz", ""]);
    let output = clean(&input);
    // Once it has gone, nothing of it is played in its place.
    for (from, to) in [(7.0, 11.0), (12.0, 16.0)] {
        let fall = hum.fall_db(&output, &voice, from, to);
        assert!(fall > 15.0, "{fall} dB from {from} s");
    }
}

#[test]
fn a_recording_loses_its_tones_from_the_first_sample() {
    let voice = lasting(&announcer()[frames(0.1)..], 4.0);
    // Some recorders start with a few zeros.
    let cleaned = |noise: &[f32], zeros: usize| {
        let mut output = [vec![0.0; zeros], in_a_room(&voice, noise)].concat();
        recording::clean(&mut output, &Settings::default(), Layout::new(RATE, 1)).unwrap();
        output.split_off(zeros)
    };
    let alone = cleaned(&silence(4.0), 0);
    for machine in [Machine::mains(4.0), Machine::new(4.0, 1..=1, |_| 3_333.0)] {
        for zeros in [0, 7] {
            let fall = machine.fall_db(&cleaned(&machine.sound, zeros), &alone, 0.0, 0.5);
            assert!(fall > 15.0, "{fall} dB after {zeros} zeros");
        }
    }
}

#[test]
fn a_note_that_is_held_again_and_again_is_never_taken_for_a_tone() {
    for pitch in [100.0, 150.0, 440.0] {
        let note = [faded(&WOMAN.vowel(0, 3.0, |_| pitch / WOMAN.pitch), 0.03), silence(0.25)];
        let song = [silence(1.0), note.concat().repeat(4)].concat();
        for quality in QUALITIES {
            let mut denoiser = at(quality);
            for part in in_a_room(&song, &silence(14.0)).chunks_mut(frames(0.1)) {
                denoiser.process(part);
                assert_eq!(name(&denoiser), "", "{pitch} Hz at {quality:?}");
            }
        }
    }
}

#[test]
fn a_note_on_a_harmonic_of_the_hum_keeps_its_level() {
    let note = faded(&MAN.vowel(3, 5.0, |_| 100.0 / MAN.pitch), 0.03);
    let song = [silence(3.0), note].concat();
    let output = clean(&in_a_room(&song, &Machine::mains(8.0).sound));
    let gain = gain_db(&song, &output, 7.0, 7.9);
    assert!(gain.abs() < 1.0, "{gain} dB");
}

#[test]
fn a_chosen_floor_the_bypass_and_the_tracker_leave_the_tones() {
    let input = in_a_room(&Machine::mains(4.0).sound, &silence(4.0));
    let with_floor = |db| {
        let settings = Settings::default().with_floor_db(db).unwrap();
        run(Denoiser::new(&settings, RATE).unwrap(), &input)
    };
    let mut bypassed = at(Quality::Best);
    bypassed.set_bypassed(true);
    for output in [with_floor(0.0), run(bypassed, &input)] {
        assert!(largest_difference(&input, &output) < 1e-5);
    }
    let [floored, tracked] = [with_floor(-12.0), tracked(&input)];
    let [floored, tracked] = [floored, tracked].map(|it| gain_db(&input, &it, 3.0, 4.0));
    assert!((floored + 12.0).abs() < 1.0 && tracked > -23.0, "{floored} and {tracked} dB");
}

#[test]
fn a_mute_is_given_no_hum_and_the_hum_is_known_after_it() {
    let mut input = in_a_room(&Machine::mains(5.2).sound, &silence(5.2));
    input[frames(3.0)..frames(5.0)].fill(0.0);
    let mut denoiser = denoiser();
    denoiser.process(&mut input);
    assert!(span(&input, 3.03, 4.98).iter().all(|x| *x == 0.0));
    assert_eq!(name(&denoiser), "hum at 50 Hz");
}

#[test]
fn each_channel_loses_its_own_tones_at_any_rate() {
    for rate in [4_000, 11_025, 44_100, 192_000] {
        let wave = |hz: f64, at: usize| (TAU * hz * at as f64 / f64::from(rate)).sin() as f32;
        let noise = hiss(3.0 * rate as f32 / RATE as f32, 3e-4, 1);
        let frame = |(at, x): (usize, &f32)| [120.0, 1_234.0].map(|hz| x + 0.01 * wave(hz, at));
        let mut input = Vec::from_iter(noise.iter().enumerate().flat_map(frame));
        let mut denoiser = Denoiser::with_channels(&Settings::default(), rate, 2).unwrap();
        denoiser.process(&mut input);
        assert_eq!(name(&denoiser), "hum at 60 Hz, whine at 1234 Hz", "at {rate} Hz");
    }
}

#[test]
fn hum_and_echo_are_cancelled_together_and_a_new_quality_takes_the_hum_over() {
    let (far, hum) = (far_talker(12), Machine::mains(12.0));
    let echo = scaled(span(&[silence(0.04), far.clone()].concat(), 0.0, 12.0), 0.2);
    let voice = [silence(7.0), lasting(&reader(), 5.0)].concat();
    let input = in_a_room(&mix(&voice, &echo), &hum.sound);
    let chain = |quality| {
        let layout = Layout::new(RATE, 1).with_reference(1);
        Chain::new(&Settings::default().with_quality(quality), layout).unwrap()
    };
    let (mut first, mut second, mut output) =
        (chain(Quality::High), chain(Quality::Fast), input.clone());
    first.process_with_reference(&mut output, &far).unwrap();
    let echo_gain = gain_db(&echo, &output, 4.0, 6.9);
    let fall = hum.fall_db(&output[first.latency()..], &voice, 7.0, 11.9);
    assert!(echo_gain < -30.0 && fall > 15.0, "{echo_gain} and {fall} dB");
    assert_eq!(allocations::during(|| second.learn_from(&first)), 0);
    assert!(second.tones().is_some() && second.tones() == first.tones());
}
