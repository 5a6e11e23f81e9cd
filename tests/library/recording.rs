//! Whole recordings.

use tdc_live::recording::{self, Pass, Piece, Survey};
use tdc_live::{Chain, Error, Layout, Level, Quality, Settings};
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

    for (agc, whole) in [(false, whole), (true, levelled(&input, layout))] {
        let mut survey = Survey::new(&settings, layout).unwrap();
        input.chunks(7_001).for_each(|part| assert!(survey.add(part).unwrap()));
        let mut plan = survey.finish();
        let mut chain = Chain::new(&plan.settings, plan.layout).unwrap();
        plan.warm_up(&mut chain);
        let mut pass = Pass::new(chain, plan.music).with_level(Level::default().with_agc(agc));
        let mut output = Vec::new();
        let mut keep = |piece: Piece| {
            output.extend_from_slice(piece.after);
            Ok::<(), Error>(())
        };
        input.chunks(333).for_each(|part| pass.feed(part, None, &mut keep).unwrap());
        pass.flush(&mut keep).unwrap();
        assert!(output == whole && span(&output, 1.0, 4.0) == span(&input, 1.0, 4.0));
    }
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

/// Cleaned at the quickest quality, with the AGC on.
fn levelled(input: &[f32], layout: Layout) -> Vec<f32> {
    let (settings, mut output) = (Settings::default().with_quality(Quality::Fast), input.to_vec());
    let level = Level::default().with_agc(true);
    recording::clean_with::<Error>(&mut output, &settings, layout, level, &mut |_| Ok(())).unwrap();
    output
}

#[test]
fn the_agc_has_each_speakers_gain_from_their_first_word() {
    let (host, guest) = (MAN.speaking(2.0), scaled(&WOMAN.speaking(2.0), 0.125));
    // The first turn is the quiet one, and the last two have no pause between them.
    let turns = [&guest[..], &silence(0.5), &host, &silence(0.5), &guest, &host].concat();
    let input = mix(&turns, &hiss(9.0, 2e-4, 1));
    let output = levelled(&input, Layout::new(RATE, 1));
    let gains = [(0.0, -18.0), (2.5, 0.0), (5.0, -18.0), (7.0, 0.0)].map(|(start, level_db)| {
        [0.2, 1.8].map(|len| gain_db(&input, &output, start, start + len) + level_db)
    });
    assert!(gains.as_flattened().iter().all(|gain| (gain - gains[1][1]).abs() < 2.0), "{gains:?}");
    assert!((10.0 * power(span(&output, 2.5, 4.5)).log10() + 23.0).abs() < 2.0);
}

#[test]
fn the_agc_gives_each_separate_channel_its_own_gain() {
    let (host, guest) = (MAN.speaking(1.5), scaled(&WOMAN.speaking(1.5), 0.125));
    let input: Vec<f32> = host.iter().zip(&guest).flat_map(|(a, b)| [*a, *b]).collect();
    let output = levelled(&input, Layout::new(RATE, 2).with_separate_channels(true));
    let [left, right] =
        [0, 1].map(|side| Vec::from_iter(output[side..].iter().step_by(2).copied()));
    assert!(gain_db(&left, &right, 0.0, 1.5).abs() < 2.0);
}

#[test]
fn progress_rises_to_one_and_can_stop_the_work() {
    let (settings, mut shares) = (Settings::default().with_quality(Quality::Fast), Vec::new());
    let clean = |progress: &mut dyn FnMut(f32) -> Result<(), Error>| {
        let (layout, level) = (Layout::new(RATE, 1), Level::default());
        recording::clean_with(&mut hiss(0.3, 0.1, 1), &settings, layout, level, progress)
    };
    let mut record = |share| {
        shares.push(share);
        Ok(())
    };
    clean(&mut record).unwrap();
    assert!(shares.len() > 30 && shares.is_sorted() && shares.ends_with(&[1.0]));
    assert!(matches!(clean(&mut |_| Err(Error::NoNoise)), Err(Error::NoNoise)));
}

#[test]
fn music_is_spared_only_where_the_loudspeaker_was_silent() {
    let (piece, talk) = (music(5.0), MAN.speaking(4.0));
    let heard = mix(&[&piece[..], &talk, &piece].concat(), &hiss(14.0, 0.001, 1));
    let spared = |played: &[f32]| {
        let layout = Layout::new(RATE, 1).with_reference(1);
        let mut survey = Survey::new(&Settings::default(), layout).unwrap();
        survey.add(&heard).unwrap();
        played.chunks(7_001).for_each(|part| survey.add_reference(part));
        Vec::from_iter(survey.finish().music.iter().map(|it| it.start.round()))
    };
    assert_eq!(spared(&silence(14.0)), [0.0, 9.0]);
    assert_eq!(spared(&[piece.clone(), silence(9.0)].concat()), [9.0]);
    assert!(spared(&[]).is_empty());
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
