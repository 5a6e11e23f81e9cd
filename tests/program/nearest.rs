//! `--voices nearest`, on real voices.

use tdc_live::{
    Chain, Denoiser, Error, Estimator, Layout, Level, Quality, Settings, Voices, recording,
};
use tdc_testkit::allocations;
use tdc_testkit::folder::Folder;
use tdc_testkit::recordings::*;
use tdc_testkit::sound::*;
use tdc_testkit::voices::{at_level, band_limited};

/// The least that a neighbour may fall, the first moments of their turn included.
const WORST_DB: f32 = 12.0;

fn nearest(quality: Quality) -> Settings {
    Settings::default().with_quality(quality).with_voices(Voices::Nearest)
}

fn in_a_room(parts: &[&[f32]]) -> Vec<f32> {
    let sound = parts.concat();
    mix(&sound, &hiss(sound.len() as f32 / RATE as f32, 1e-4, 1))
}

fn user(seconds: f32) -> Vec<f32> {
    lasting(&reader(), seconds)
}

fn neighbour(seconds: f32) -> Vec<f32> {
    lasting(&from_afar(&announcer(), -14.0), seconds)
}

/// With the latency taken out.
fn run(chain: &mut Chain, input: &[f32]) -> Vec<f32> {
    let mut samples = [input, &vec![0.0; chain.latency()]].concat();
    assert_eq!(allocations::during(|| chain.process(&mut samples)), 0);
    samples.split_off(chain.latency())
}

fn chain(settings: Settings) -> Chain {
    Chain::new(&settings, Layout::new(RATE, 1)).unwrap()
}

#[test]
fn a_neighbour_goes_at_every_quality_and_only_when_asked() {
    let input = in_a_room(&[&user(6.0), &neighbour(8.0), &user(3.0)]);
    for quality in [Quality::Fast, Quality::High, Quality::Best] {
        let output = run(&mut chain(nearest(quality)), &input);
        let gains =
            [(0.0, 6.0), (6.5, 14.0), (14.0, 17.0)].map(|(a, b)| gain_db(&input, &output, a, b));
        assert!(
            gains[0] > -1.5 && gains[1] < -WORST_DB && gains[2] > -1.5,
            "{quality:?}: {gains:?}"
        );
    }
    assert!(gain_db(&input, &run(&mut chain(Settings::default()), &input), 6.5, 14.0) > -6.0);
}

#[test]
fn the_neighbour_stays_down_through_three_minutes_and_the_vad_and_the_agc_pass_them_over() {
    let [mut chain, mut alone] = [(); 2].map(|_| chain(nearest(Quality::Fast)));
    for it in [&mut chain, &mut alone] {
        it.set_level(Level::default().with_agc(true));
    }
    let (own, other) = (in_a_room(&[&user(6.0)]), in_a_room(&[&neighbour(10.0)]));
    let usual = gain_db(&own, &run(&mut chain, &own), 4.0, 6.0);
    let (mut output, mut voiced) = (Vec::new(), 0);
    for _ in 0..18 {
        output = other.clone();
        for block in output.chunks_mut(frames(0.1)) {
            chain.process(block);
            voiced += usize::from(chain.voice_probability() > 0.5);
        }
    }
    let fall = gain_db(&other, &output, 0.0, 10.0) - usual;
    assert!(fall < -20.0 && voiced < 90, "{fall} dB, and {voiced} of 1800 taken for a voice");
    run(&mut alone, &own);
    let first_word = gain_db(&run(&mut alone, &own), &run(&mut chain, &own), 0.0, 0.8);
    assert!(first_word.abs() < 2.0, "{first_word} dB");
}

#[test]
fn a_user_who_grows_softer_or_has_shouted_is_kept() {
    let shout = scaled(&scratch("Human/Scream-male1.wav"), 6.0);
    for (before, factor) in [(&[][..], 0.5), (&[], 0.3), (&shout, 1.0)] {
        let input = in_a_room(&[
            &user(6.0),
            before,
            &silence(0.5),
            &scaled(&reader()[frames(7.0)..], factor),
        ]);
        let (output, from) = (
            run(&mut chain(nearest(Quality::High)), &input),
            6.5 + before.len() as f32 / RATE as f32,
        );
        let gain = gain_db(&input, &output, from, from + 4.0);
        assert!(gain > -3.0, "at {factor} after {} samples: {gain} dB", before.len());
    }
}

/// Noise with the voice's envelope in each of a few bands.
fn whispered(voice: &[f32]) -> Vec<f32> {
    let breath = hiss(voice.len() as f32 / RATE as f32, 1.0, 5);
    let band = |edges: &[f32]| {
        let [own, noise] = [voice, &breath].map(|it| band_limited(it, edges[0], edges[1]));
        let (mut level, scale) = (0.0, edges[0] / power(&noise).sqrt());
        let follow = |(x, noise): (&f32, &f32)| {
            level += 0.004 * (x.abs() - level);
            level * noise * scale
        };
        Vec::from_iter(own.iter().zip(&noise).map(follow))
    };
    let edges = [400.0, 700.0, 1_100.0, 1_600.0, 2_300.0, 3_200.0, 4_500.0, 7_000.0];
    edges.windows(2).map(band).reduce(|a, b| mix(&a, &b)).unwrap()
}

#[test]
fn the_user_is_kept_after_a_loud_moment_or_a_tune_and_when_soft_or_whispering() {
    let (own, other, later) = (user(6.0), neighbour(4.0), lasting(&reader()[frames(7.0)..], 6.0));
    let tune = scaled(&lasting(&scratch("Music Loops/Triumph.mp3"), 6.0), 4.0);
    let whisper = at_level(&whispered(&later), 0.009);
    let scenes: [&[&[f32]]; 5] = [
        &[&own, &scaled(&user(3.0), 10.0), &later],
        &[&scaled(&user(4.0), 4.0), &other, &later],
        &[&own, &other, &scaled(&later, 0.3)],
        &[&own, &other, &whisper],
        &[&tune, &later],
    ];
    for (index, parts) in scenes.into_iter().enumerate() {
        let (input, mut filed) = (in_a_room(parts), in_a_room(parts));
        recording::clean(&mut filed, &nearest(Quality::Fast), Layout::new(RATE, 1)).unwrap();
        let (live, end) =
            (run(&mut chain(nearest(Quality::High)), &input), input.len() as f32 / RATE as f32);
        let gains = [live, filed].map(|output| gain_db(&input, &output, end - 6.0, end - 0.01));
        assert!(gains.iter().all(|it| *it > -3.0), "scene {index}: {gains:?}");
    }
}

#[test]
fn a_file_with_one_talker_loses_nothing_and_one_with_two_says_for_how_long() {
    let folder = crate::quick();
    folder.write_wav(
        "one.wav",
        &in_a_room(&[&user(5.0), &scaled(&user(3.0), 2.0), &scaled(&user(5.0), 0.2)]),
    );
    let said = folder.ok("tdc-live clean one.wav a.wav --voices nearest && tdc-live clean one.wav b.wav && cmp a.wav b.wav").1;
    assert_eq!(said, "");
    folder.write_wav("two.wav", &in_a_room(&[&user(6.0), &neighbour(8.0)]));
    let said = folder.ok("tdc-live clean two.wav c.wav --voices nearest").1;
    let seconds = said.split_once("was removed for ").unwrap().1.split(' ').next().unwrap();
    assert!((3.0..8.0).contains(&seconds.parse::<f32>().unwrap()), "{said}");
}

#[test]
fn the_user_takes_over_from_whoever_spoke_first_until_the_voice_is_forgotten() {
    let input = in_a_room(&[&neighbour(6.0), &user(4.0), &neighbour(6.0)]);
    let mut chain = chain(nearest(Quality::High));
    let output = run(&mut chain, &input);
    let gains =
        [(1.0, 6.0), (6.0, 10.0), (10.5, 16.0)].map(|(a, b)| gain_db(&input, &output, a, b));
    assert!(gains[0] > -6.0 && gains[1] > -1.5 && gains[2] < -10.0, "{gains:?}");
    chain.denoisers_mut().for_each(Denoiser::forget_voice);
    assert!(gain_db(&input, &run(&mut chain, span(&input, 0.0, 6.0)), 1.0, 6.0) > -6.0);
}

#[test]
fn in_a_file_it_does_not_matter_who_speaks_first_or_at_what_rate() {
    let folder = Folder::new();
    folder.write_wav("in.wav", &in_a_room(&[&neighbour(8.0), &user(6.0)]));
    // The start of each word is kept until its room is heard, which takes longer in a narrow band.
    for (rate, least_db) in [(8_000, 8.0), (44_100, WORST_DB)] {
        folder.ok(&format!("sox -R in.wav -r {rate} own.wav && tdc-live clean own.wav out.wav --voices nearest --quality fast --force"));
        let [input, output] = ["own", "out"].map(|name| {
            folder.ok(&format!("sox {name}.wav -r {RATE} back.wav"));
            folder.read_wav("back.wav")
        });
        let gains = [(0.0, 7.9), (8.0, 13.9)].map(|(a, b)| gain_db(&input, &output, a, b));
        assert!(gains[0] < -least_db && gains[1] > -1.5, "{rate} Hz: {gains:?}");
        let later = gain_db(&input, &output, 0.5, 7.9);
        assert!(rate == 8_000 || later < -20.0, "{rate} Hz: {later} dB after the first word");
    }
}

#[test]
fn with_the_tracker_it_is_an_error_that_says_why() {
    let both = nearest(Quality::Auto).with_estimator(Estimator::Tracker);
    assert_eq!(Denoiser::new(&both, RATE).err(), Some(Error::NearestWithTracker));
    assert!(nearest(Quality::Auto).with_noise_profile(true).is_learned());
    let folder = crate::with_speech();
    folder.write("own.toml", "voices = 'nearest'");
    for flags in ["--voices nearest", "--config own.toml"] {
        let line = format!("tdc-live clean in.wav out.wav --estimator tracker {flags}");
        folder.refuses(&line, &["tracker", "nearest", "steady noise"]);
    }
}
