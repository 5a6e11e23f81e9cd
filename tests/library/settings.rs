//! The table of settings, and what `auto` comes to.

use tdc_live::settings::{Chosen, Key, Layer, Resolved, Use};
use tdc_live::{Chain, Denoiser, Gate, Layout, Quality, Settings};

fn layer(texts: &[(Key, &str)]) -> Layer {
    let mut layer = Layer::default();
    texts.iter().for_each(|(key, text)| layer.set(*key, text).unwrap());
    layer
}

fn resolved(texts: &[(Key, &str)], purpose: Use) -> Resolved {
    layer(texts).chosen().resolve(purpose).unwrap()
}

#[test]
fn every_value_is_read_back_from_its_own_text() {
    for &key in Key::ALL {
        let usual = Chosen::default().text(key);
        let words = key.row().values.split('|').chain(["0.5", "-12,5 dB", "7", "a b"]);
        let mut read = 0;
        for text in words.chain([&*usual]) {
            let mut first = Layer::default();
            if first.set(key, text).is_ok() {
                assert_eq!(layer(&[(key, &first.text(key).unwrap())]), first, "{key:?}: {text}");
                read += 1;
            }
        }
        assert!(read >= 2 && layer(&[(key, &usual)]).chosen() == Chosen::default(), "{key:?}");
        assert_eq!(Key::named(&key.row().name.to_uppercase()), Some(key));
    }
}

#[test]
fn numbers_may_have_a_unit_and_a_decimal_comma() {
    let texts = [(Key::Mu, "0,5"), (Key::Floor, "-40dB"), (Key::Gain, "+6 dB"), (Key::Gate, "45")];
    let Chosen { mu, floor, gain, gate, .. } = layer(&texts).chosen();
    assert_eq!((mu, floor, gain, gate), (0.5, Some(-40.0), 6.0, Gate::Db(-45.0)));
    assert_eq!(layer(&[(Key::Gate, "-45 DB")]).gate, Some(gate));
}

#[test]
fn each_use_has_its_quality_and_only_a_call_cancels_echo() {
    let usual = |purpose| resolved(&[], purpose);
    for (quality, uses) in [
        (Quality::Fast, &[Use::Monitor, Use::Pipe, Use::Stream][..]),
        (Quality::High, &[Use::Call, Use::Take, Use::Check, Use::Speaker]),
        (Quality::Best, &[Use::File]),
    ] {
        for &purpose in uses {
            let expected = Settings::default().with_music_kept(purpose == Use::Speaker);
            assert_eq!(usual(purpose).settings, expected.with_quality(quality), "{purpose:?}");
            assert_eq!(usual(purpose).cancels_echo, purpose == Use::Call, "{purpose:?}");
        }
    }
}

/// Whichever setting changes, the chain that is kept or built is the one that a start would have.
#[test]
fn a_chain_is_adjusted_exactly_when_that_gives_what_a_new_one_has() {
    let changes = [
        (Key::Mu, "2"),
        (Key::Mu, "0"),
        (Key::Quality, "best"),
        (Key::Quality, "high"),
        (Key::Estimator, "tracker"),
        (Key::Voices, "nearest"),
        (Key::Floor, "-12"),
        (Key::Window, "40"),
        (Key::Warp, "0"),
    ];
    let build = |it: &Resolved| Chain::new(&it.settings, Layout::new(8_000, 1)).unwrap();
    for before in changes.map(|it| resolved(&[it], Use::Call)) {
        let mut chain = build(&before);
        assert_eq!(chain.denoiser().settings(), before.in_force());
        for after in changes.map(|it| resolved(&[it], Use::Call)) {
            chain.denoisers_mut().for_each(|it: &mut Denoiser| it.adjust(&after.settings));
            let is_same = chain.denoiser().settings() == after.in_force();
            assert_eq!(before.adjusts_to(&after), is_same, "{before:?} to {after:?}");
        }
    }
}
