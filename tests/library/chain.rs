//! The chain: channels, the trimmed latency and the level.

use tdc_live::{Chain, Layout, Level, Settings};
use tdc_testkit::allocations;
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::clean;

fn levelled(level: Level, input: &[f32]) -> Vec<f32> {
    let mut chain = Chain::new(&Settings::default(), Layout::new(RATE, 1)).unwrap();
    chain.set_level(level);
    let mut samples = [input, &vec![0.0; chain.latency()]].concat();
    assert_eq!(allocations::during(|| chain.process(&mut samples)), 0);
    samples.split_off(chain.latency())
}

fn db(samples: &[f32]) -> f32 {
    10.0 * power(samples).log10()
}

#[test]
fn a_plain_chain_is_the_denoiser_and_a_gain_scales_it() {
    let input = scaled(&noisy_syllables(3), 0.2);
    let output = levelled(Level::default(), &input);
    assert!(output == clean(&input));
    let louder = levelled(Level::default().with_gain_db(6.0).unwrap(), &input);
    assert!((gain_db(&output, &louder, 1.0, 2.0) - 6.0).abs() < 0.05);
}

#[test]
fn agc_brings_voices_24_db_apart_within_4_db_in_five_seconds() {
    let (loud, agc) = (at_level(&MAN.speaking(8.0), 0.1), Level::default().with_agc(true));
    let soft = scaled(&loud, 0.063);
    for turns in [[&loud[..], &soft], [&soft, &loud]] {
        let output = levelled(agc, &mix(&turns.concat(), &hiss(16.0, 2e-4, 1)));
        let levels = [5.0, 13.0].map(|from| db(span(&output, from, from + 3.0)));
        assert!((levels[0] - levels[1]).abs() < 4.0, "{levels:?}");
        assert!(output.iter().all(|x| 20.0 * x.abs().log10() <= -1.0));
    }
}

#[test]
fn agc_does_not_raise_a_long_pause() {
    let input = mix(&[MAN.speaking(4.0), silence(16.0)].concat(), &hiss(20.0, 0.003, 1));
    let output = levelled(Level::default().with_agc(true), &input);
    let gains = [5.0, 18.0].map(|from| gain_db(&clean(&input), &output, from, from + 2.0));
    assert!((gains[0] - gains[1]).abs() < 1.0, "{gains:?}");
}

#[test]
fn the_limiter_holds_any_gain_under_minus_1_dbfs() {
    let output = levelled(Level::default().with_gain_db(30.0).unwrap(), &MAN.speaking(2.0));
    let peak = output.iter().fold(0.0_f32, |peak, x| x.abs().max(peak));
    assert!((-1.5..=-1.0).contains(&(20.0 * peak.log10())), "{peak}");
}
