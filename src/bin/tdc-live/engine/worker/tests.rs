//! The howl guard, with the real denoiser inside a simulated loop.

use tdc_testkit::sound;
use tdc_testkit::voices;

use std::f32::consts::TAU;

use tdc_live::{Denoiser, Estimator, Settings};

use super::howl::HowlGuard;
use sound::*;
use voices::*;

/// The way from the speaker to the microphone: a delay, and then taps.
struct Way {
    seconds: f32,
    taps: Vec<(usize, f32)>,
}

impl Way {
    fn wire(seconds: f32, gain: f32) -> Self {
        Self { seconds, taps: vec![(0, gain)] }
    }

    /// A small loudspeaker's resonance, with `gain` at its peak, and some reflections.
    fn laptop(seconds: f32, hz: f32, gain: f32) -> Self {
        let ring =
            |n: usize| (-(n as f32) / 40.0).exp() * (TAU * hz * n as f32 / RATE as f32).sin();
        let direct = (0..160).map(|n| (n, gain * ring(n) / 20.0));
        let walls = [(0, 1.0), (310, 0.25), (770, -0.2), (1_530, 0.12), (2_900, 0.08)];
        let taps = direct.flat_map(|(n, tap)| walls.map(|(late, part)| (n + late, tap * part)));
        Self { seconds, taps: taps.collect() }
    }
}

/// What the microphone heard and the speaker played, and when each howl was found.
fn run(voice: &[f32], way: &Way, estimator: Estimator) -> (Vec<f32>, Vec<f32>, Vec<f32>) {
    let settings = Settings::default().with_estimator(estimator).with_mu(0.5).unwrap();
    let mut denoiser = Denoiser::new(&settings, RATE).unwrap();
    let (len, delay) = (denoiser.block_len(), frames(way.seconds));
    let mut guard = HowlGuard::new(RATE);
    let (mut heard, mut played, mut howls) = (Vec::new(), Vec::<f32>::new(), Vec::new());
    for block in mix(voice, &hiss(voice.len() as f32 / RATE as f32, 0.002, 1)).chunks_exact(len) {
        let at = heard.len();
        let echo = |n: usize| -> f32 {
            let tap = |(late, tap): &(usize, f32)| Some(tap * played[n.checked_sub(delay + late)?]);
            way.taps.iter().filter_map(tap).sum()
        };
        heard.extend(block.iter().zip(at..).map(|(x, n)| (x + echo(n)).clamp(-1.0, 1.0)));
        let mut cleaned = heard[at..].to_vec();
        denoiser.process_block(&mut cleaned).unwrap();
        if guard.pass(&heard[at..], &cleaned) {
            howls.push(at as f32 / RATE as f32);
        }
        played.extend(guard.played().iter().map(|x| x.clamp(-1.0, 1.0)));
    }
    (heard, played, howls)
}

#[test]
fn a_loop_that_runs_away_is_turned_down_within_half_a_second() {
    let voice = [silence(0.5), scaled(&MAN.speaking(2.0), 0.5), silence(2.5)].concat();
    let wires = [(0.02, 1.3), (0.03, 2.0), (0.05, -3.0), (0.08, 8.0), (0.12, 2.0)];
    let laptops = [(0.03, 900.0, 3.0), (0.04, 2_500.0, 4.0), (0.06, 500.0, 6.0)];
    let ways = wires.map(|(seconds, gain)| Way::wire(seconds, gain));
    let ways =
        ways.into_iter().chain(laptops.map(|(seconds, hz, gain)| Way::laptop(seconds, hz, gain)));
    let mut found_with_network = 0;
    for (index, way) in ways.enumerate() {
        for estimator in [Estimator::Learned, Estimator::Tracker] {
            let (heard, played, howls) = run(&voice, &way, estimator);
            let loud = heard.chunks(frames(0.05)).position(|part| power(part) > 0.1);
            let since =
                howls.first().map(|found| found - loud.map_or(*found, |it| it as f32 * 0.05));
            // A loop that never grows loud need not be found: the network may starve it.
            let lasted = heard.chunks(frames(0.05)).filter(|part| power(part) > 0.1).count();
            let after = power(span(&played, 4.0, 5.0));
            assert!(
                since.map_or(lasted < 10, |since| since < 0.5) && after < 1e-4,
                "way {index}, {estimator:?}: loud from {loud:?}, found at {howls:?}, then {after}"
            );
            assert!(!howls.is_empty() || estimator == Estimator::Learned, "way {index} is no loop");
            found_with_network += usize::from(!howls.is_empty() && estimator == Estimator::Learned);
        }
    }
    assert!(found_with_network >= 6, "the guard found {found_with_network} of 8 with the network");
}

#[test]
fn a_held_note_or_a_loud_voice_is_never_turned_down() {
    let swelling = |sound: Vec<f32>| -> Vec<f32> {
        sound.iter().zip(0..).map(|(x, n)| x * (2.0 * n as f32 / RATE as f32).exp()).collect()
    };
    let mut sounds = vec![scaled(&MAN.speaking(6.0), 10.0), scaled(&WOMAN.laughing(15), 10.0)];
    for (index, pitch) in [82.0, 110.0, 147.0, 220.0, 330.0, 523.0, 880.0].into_iter().enumerate() {
        let sung =
            Voice { pitch, ..WOMAN }.vowel(index, 3.0, |t| 1.0 + 0.03 * (TAU * 6.0 * t).sin());
        sounds.extend([swelling(scaled(&sung, 0.3)), scaled(&sung, 8.0)]);
        sounds.extend([swelling(tone(3.0, pitch, 0.05)), tone(2.0, pitch, 0.95)]);
    }
    for (index, sound) in sounds.iter().enumerate() {
        // With headphones, and with a loudspeaker that is heard but does not run away.
        for way in [Way::wire(0.03, 0.0), Way::wire(0.15, 0.3)] {
            let voice = [&silence(0.5), &sound[..], &silence(0.5)].concat();
            assert_eq!(run(&voice, &way, Estimator::Tracker).2, [0.0; 0], "sound {index}");
        }
    }
}

#[test]
fn a_loud_noise_that_the_denoiser_shuts_out_is_not_lifted() {
    let (mut guard, len) = (HowlGuard::new(RATE), frames(0.005));
    for block in [hiss(0.5, 0.002, 1), hiss(0.5, 0.4, 2)].concat().chunks_exact(len) {
        let cleaned = scaled(block, 0.03);
        assert!(!guard.pass(block, &cleaned) && power(guard.played()) < 1.1 * power(&cleaned));
    }
}
