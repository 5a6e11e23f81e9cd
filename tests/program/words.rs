//! Single words, cut tight, as in a data set or a dictionary.

use tdc_live::{Estimator, Layout, Settings, recording};
use tdc_testkit::folder::Folder;
use tdc_testkit::recordings::*;
use tdc_testkit::sound::*;
use tdc_testkit::voices::at_level;

/// The loudest 0.35 s of each second of two real voices.
fn words() -> Vec<Vec<f32>> {
    let talk = [span(&reader(), 0.0, 5.0), span(&announcer(), 0.0, 5.0)].concat();
    let loudest = |second: &[f32]| {
        let all = second.windows(frames(0.35)).step_by(frames(0.02));
        at_level(all.max_by(|a, b| power(a).total_cmp(&power(b))).unwrap(), 0.05)
    };
    talk.chunks(frames(1.0)).map(loudest).collect()
}

#[test]
fn a_word_is_a_voice_and_keeps_its_level_while_its_noise_falls() {
    for (estimator, step) in [(Estimator::Auto, 1), (Estimator::Auto, 6), (Estimator::Learned, 3)] {
        let mut gained = 0.0;
        for (word, seed) in words().into_iter().zip(1..) {
            let word =
                Vec::from_iter(word.chunks(step).map(|it| it.iter().sum::<f32>() / step as f32));
            let noisy = mix(&word, &hiss(0.35, 0.012, seed));
            let (mut output, settings) =
                (noisy.clone(), Settings::default().with_estimator(estimator));
            let done = recording::clean(&mut output, &settings, Layout::new(RATE / step as u32, 1));
            let gain = 10.0 * (power(&output) / power(&word)).log10();
            assert!(
                !done.unwrap().plan.lacks_voice && gain > -3.0,
                "{seed} at 1/{step}: {gain} dB"
            );
            gained += (snr_db(&word, &output) - snr_db(&word, &noisy)) / 10.0;
        }
        assert!(gained > 2.0, "{gained} dB at 1/{step}");
    }
}

#[test]
fn a_word_meets_its_loudness() {
    let folder = Folder::new();
    folder.write_wav("word.wav", &words()[1]);
    assert_eq!(folder.ok("tdc-live clean word.wav out.wav --loudness -20").1, "");
    let said =
        folder.ok("ffmpeg -stream_loop 9 -i out.wav -af ebur128=framelog=verbose -f null -").1;
    let lufs = said.rsplit_once(" I:").unwrap().1.split_whitespace().next().unwrap();
    assert!((lufs.parse::<f32>().unwrap() + 20.0).abs() < 0.5, "{lufs}");
}
