//! Whole recordings.

use tdc_live::recording::{self, Pass, Piece, Survey};
use tdc_live::{Chain, Error, Layout, Quality, Settings};
use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

#[test]
fn two_readings_in_any_pieces_give_the_same_as_one_call() {
    let input = [music(5.0), mix(&WOMAN.speaking(3.0), &hiss(3.0, 0.01, 1))].concat();
    let (settings, layout) =
        (Settings::default().with_quality(Quality::Fast), Layout::new(RATE, 1));
    let mut whole = input.clone();
    let cleaned = recording::clean(&mut whole, &settings, layout).unwrap();
    assert_eq!((cleaned.plan.music.len(), cleaned.voice_probability.len()), (1, 800));
    assert!(span(&whole, 1.0, 4.0) == span(&input, 1.0, 4.0) && whole != input);

    let mut survey = Survey::new(&settings, layout).unwrap();
    input.chunks(7_001).for_each(|part| assert!(survey.add(part).unwrap()));
    let mut plan = survey.finish();
    let mut chain = Chain::new(&plan.settings, plan.layout).unwrap();
    plan.warm_up(&mut chain);
    let (mut pass, mut output) = (Pass::new(chain, plan.music), Vec::new());
    let mut keep = |piece: Piece| {
        output.extend_from_slice(piece.after);
        Ok::<(), Error>(())
    };
    input.chunks(333).for_each(|part| pass.feed(part, None, &mut keep).unwrap());
    pass.flush(&mut keep).unwrap();
    assert!(output == whole);
}

#[test]
fn music_after_long_talk_is_found_from_its_start() {
    let talk = |seconds| [MAN.speaking(seconds), WOMAN.speaking(seconds)].concat();
    let sound = [talk(10.0), music(6.0), talk(8.0), music(5.0)].concat();
    let mut survey = Survey::new(&Settings::default(), Layout::new(RATE, 1)).unwrap();
    survey.add(&mix(&sound, &hiss(47.0, 0.003, 1))).unwrap();
    let plan = survey.finish();
    assert!(!plan.lacks_voice && plan.music.len() == 2, "{plan:?}");
    for (found, meant) in plan.music.iter().zip([20.0..26.0, 42.0..47.0]) {
        // A stretch stops short where its last notes could be the start of speech.
        let (late, short) = (found.start - meant.start, meant.end - found.end);
        assert!(late.abs() < 0.5 && (-0.5..1.5).contains(&short), "{found:?}");
    }
}

#[test]
fn a_wrong_shape_is_refused_before_anything_is_changed() {
    for (rate, channels) in [(0, 1), (RATE, 0), (RATE, 65), (RATE, 2)] {
        let mut samples = [0.5; 3];
        assert!(
            recording::clean(&mut samples, &Settings::default(), Layout::new(rate, channels))
                .is_err()
        );
        assert_eq!(samples, [0.5; 3]);
    }
}
