//! An ordinary room: a good voice for many seconds, 25 to 40 dB over its noise.

use tdc_live::{Denoiser, Gate, Quality, Settings};
use tdc_testkit::recordings::*;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{QUALITIES, at, run};

/// Real speech for 2.5 s in every 3, for 21 s.
fn sentences(speech: &[f32]) -> Vec<f32> {
    let speech = lasting(speech, 17.5);
    speech.chunks(frames(2.5)).flat_map(|it| [faded(it, 0.01), silence(0.5)].concat()).collect()
}

/// Its level is so many decibels under the voice's.
fn fan(under_db: f32) -> Vec<f32> {
    at_level(&resonated(&hiss(21.0, 1.0, 2), 0.0, 1_500.0), 0.05 * 10_f32.powf(-under_db / 20.0))
}

#[test]
fn hiss_and_fans_fall_18_db_in_every_pause_between_sentences() {
    let voice = sentences(&announcer());
    let rooms =
        [("hiss", hiss(21.0, 5e-4, 1)), ("loud hiss", hiss(21.0, 3e-3, 1)), ("a fan", fan(35.0))];
    for (name, noise) in rooms {
        let input = mix(&voice, &noise);
        for quality in QUALITIES {
            let output = run(at(quality), &input);
            for end in (1..=7).map(|sentence| 3.0 * sentence as f32) {
                let gain = gain_db(&input, &output, end - 0.4, end - 0.05);
                assert!(gain < -18.0, "{name} at {quality:?}: {gain} dB before {end} s");
            }
            let gain = gain_db(&voice, &output, 0.0, 21.0);
            assert!(gain.abs() < 0.5, "the voice in {name} at {quality:?}: {gain} dB");
        }
    }
}

#[test]
fn the_default_gate_spares_a_quiet_room_and_a_chosen_one_does_not() {
    let voice = [lasting(&announcer(), 6.0), silence(3.0)].concat();
    let pause_db = |under_db, gate| {
        let input = mix(&voice, &fan(under_db));
        let settings = Settings::default().with_quality(Quality::High).with_gate(gate).unwrap();
        gain_db(&input, &run(Denoiser::new(&settings, RATE).unwrap(), &input), 7.5, 9.0)
    };
    let [open, usual, chosen] =
        [Gate::Off, Gate::Auto, Gate::Db(-46.0)].map(|it| pause_db(35.0, it));
    assert!((usual - open).abs() < 1.0 && chosen < -45.0, "{open}, {usual} and {chosen} dB");
    let loud = pause_db(15.0, Gate::Auto);
    assert!(loud < -45.0, "{loud} dB");
}
