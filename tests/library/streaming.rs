//! The denoiser's promises to its caller.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tdc_live::{Denoiser, Error, Estimator, Gate, Quality, Settings, Warp};

use crate::{allocations, clean, denoiser, run};
use tdc_testkit::sound::*;

#[test]
fn latency_is_true_and_at_most_ten_milliseconds() {
    for rate in [4_000, 8_000, 11_025, 16_000, 22_050, 44_100, 48_000, 192_000, 768_000] {
        for bypassed in [false, true] {
            let mut denoiser = Denoiser::new(&Settings::default(), rate).unwrap();
            denoiser.set_bypassed(bypassed);
            assert!(denoiser.latency() * 100 <= rate as usize);
            let click = rate as usize / 4 + 3;
            let mut samples = hiss(rate as f32 / RATE as f32 / 2.0, 1e-4, 1);
            samples[click] = 1.0;
            denoiser.process(&mut samples);
            let peak = (0..samples.len()).max_by(|a, b| samples[*a].total_cmp(&samples[*b]));
            assert_eq!(peak, Some(click + denoiser.latency()), "{rate} Hz");
        }
    }
}

#[test]
fn output_does_not_depend_on_chunking() {
    let (input, mut random) = (noisy_syllables(3), ChaCha8Rng::seed_from_u64(1));
    for channels in [1, 3] {
        let with_chunks = |length: &mut dyn FnMut() -> usize| {
            let mut denoiser =
                Denoiser::with_channels(&Settings::default(), RATE, channels).unwrap();
            let mut output = input.clone();
            let mut rest = &mut output[..];
            while !rest.is_empty() {
                denoiser.process(rest.split_off_mut(..length().min(rest.len())).unwrap());
            }
            output
        };
        let whole = with_chunks(&mut || usize::MAX);
        assert!(whole == with_chunks(&mut || 1));
        assert!(whole == with_chunks(&mut || random.random_range(0..1_000)));
    }
}

#[test]
fn whole_blocks_give_the_same_sound_one_block_sooner() {
    let (mut streamed, mut blocked) = (noisy_syllables(1), noisy_syllables(1));
    denoiser().process(&mut streamed);
    let mut denoiser = denoiser();
    let len = denoiser.block_len();
    blocked.chunks_exact_mut(len).for_each(|block| denoiser.process_block(block).unwrap());
    assert!(streamed[len..] == blocked[..blocked.len() - len]);
    assert!(matches!(denoiser.process_block(&mut [0.0; 7]), Err(Error::Mismatch { .. })));
}

#[test]
fn nothing_allocates_once_it_is_built() {
    assert!(allocations::during(|| drop(denoiser())) > 0);
    // Elsewhere faer multiplies large matrices by a kernel that allocates.
    let large = cfg!(target_arch = "x86_64").then_some((0.0, 150, 1));
    for (mu, window, channels) in
        [(1.0, 30, 1), (0.5, 121, 2), (1.0, 300, 1), (0.0, 30, 1)].into_iter().chain(large)
    {
        let settings = Settings::default().with_mu(mu).unwrap().with_window(window).unwrap();
        let mut denoiser = Denoiser::with_channels(&settings, RATE, channels).unwrap();
        let mut samples = [noisy_syllables(1), silence(0.1)].concat();
        if mu == 0.0 {
            // The eigensolver's workspace.
            denoiser.process(&mut hiss(0.1, 0.01, 1));
        }
        let count = allocations::during(|| {
            denoiser.process(&mut samples);
            denoiser.set_bypassed(true);
            denoiser.relearn_noise();
            denoiser.set_mu(2.0).unwrap();
            denoiser.process(&mut samples[..2_000]);
            std::hint::black_box((denoiser.is_speech(), denoiser.bands().last()));
        });
        assert_eq!(count, 0, "mu {mu}, window {window}");
    }
}

#[test]
fn speech_comes_out_nearer_the_clean_signal() {
    let (speech, noisy) = (syllables(6), noisy_syllables(6));
    assert!(snr_db(&speech, &clean(&noisy)) > snr_db(&speech, &noisy) + 6.0);
}

#[test]
fn every_setting_shapes_the_sound() {
    let (noisy, usual) = (noisy_syllables(4), Settings::default());
    let with = |settings: Result<Settings, Error>| {
        run(Denoiser::new(&settings.unwrap(), RATE).unwrap(), &noisy)
    };
    let levels = [0.2, 0.5, 1.0, 3.0].map(|mu| power(&with(usual.with_mu(mu))));
    assert!(levels.is_sorted_by(|a, b| a > b), "{levels:?}");
    for other in
        [usual.with_window(10), usual.with_window(60), usual.with_warp(Warp::Coefficient(0.0))]
    {
        assert!(snr_db(&clean(&noisy), &with(other)) < 60.0);
    }
    assert!((gain_db(&noisy, &with(usual.with_floor_db(-6.0)), 0.2, 0.45) + 6.0).abs() < 0.5);
    let least_squares =
        |kept| gain_db(&noisy, &with(usual.with_mu(0.0).unwrap().with_dimension(kept)), 0.2, 0.45);
    assert!(least_squares(3) < least_squares(15) - 1.0 && least_squares(30).abs() < 0.1);
}

#[test]
fn bypass_is_the_input_exactly_and_switching_makes_no_click() {
    let input = mix(&tone(2.0, 200.0, 0.3), &hiss(2.0, 1e-5, 1));
    let (mut denoiser, mut output) = (denoiser(), input.clone());
    for (index, chunk) in output.chunks_mut(frames(0.2) + 13).enumerate() {
        denoiser.set_bypassed(index % 2 == 1);
        denoiser.adjust(&Settings::default().with_mu(0.3 + index as f64).unwrap());
        denoiser.process(chunk);
    }
    let steepest =
        |samples: &[f32]| largest_difference(&samples[1..], &samples[..samples.len() - 1]);
    assert!(steepest(&output[frames(0.1)..]) < 1.2 * steepest(&input));
    assert!(
        largest_difference(
            span(&output[denoiser.latency()..], 1.85, 1.95),
            span(&input, 1.85, 1.95)
        ) < 1e-6
    );
}

#[test]
fn channels_stay_apart_and_the_image_stays_put() {
    let voice = syllables(4);
    let [left, right] =
        [(1.0, 1), (0.3, 2)].map(|(pan, seed)| mix(&scaled(&voice, pan), &hiss(2.5, 0.005, seed)));
    let mut samples: Vec<f32> = left.iter().zip(&right).flat_map(|(l, r)| [*l, *r, 0.0]).collect();
    Denoiser::with_channels(&Settings::default(), RATE, 3).unwrap().process(&mut samples);
    let channel = |index: usize| samples[index..].iter().step_by(3).copied().collect::<Vec<_>>();
    assert!(channel(2).iter().all(|x| *x == 0.0));
    assert!((gain_db(&channel(0), &channel(1), 0.5, 2.5) - 20.0 * 0.3_f32.log10()).abs() < 0.3);
    assert!(gain_db(&right, &channel(1), 0.2, 0.45) < -15.0);
}

#[test]
fn settings_tell_what_a_running_denoiser_comes_to() -> Result<(), Error> {
    let asked = Settings::default().with_default_quality(Quality::High);
    let mut denoiser = Denoiser::new(&asked, RATE)?;
    let built = denoiser.settings();
    for (change, estimator, floor_db, gate_db) in [
        (Settings::default(), Estimator::Learned, -50.0, Some(-46.0)),
        (Settings::default().with_mu(0.0)?, Estimator::Tracker, -20.0, None),
        (Settings::default().with_floor_db(-9.0)?, Estimator::Learned, -9.0, None),
        (Settings::default().with_gate(Gate::Db(-0.0))?, Estimator::Learned, -50.0, None),
    ] {
        denoiser.adjust(&change);
        let now = denoiser.settings();
        assert_eq!(
            (now.estimator(), now.floor_db(), now.gate_db()),
            (estimator, floor_db, gate_db)
        );
        assert_eq!((now, now.window()), (built.adjusted(&change).resolved(), 128));
    }
    assert_eq!(asked.with_default_quality(Quality::Best).quality(), Quality::High);
    assert_eq!(Denoiser::new(&asked.with_noise_profile(true), RATE)?.latency(), 480);
    Ok(())
}

#[test]
fn values_past_a_limit_are_refused_by_name() {
    let usual = Settings::default();
    let refusals = [
        ("mu", usual.with_mu(-0.1).err()),
        ("mu", usual.with_mu(f64::NAN).err()),
        ("window", usual.with_window(1).err()),
        ("window", usual.with_window(513).err()),
        ("warp", usual.with_warp(Warp::Coefficient(1.0)).err()),
        ("floor", usual.with_floor_db(1.0).err()),
        ("dimension", usual.with_dimension(31).err()),
        ("quality is \"top\", but must be one of auto, fast", "top".parse::<Quality>().err()),
        ("the sample rate", Denoiser::new(&usual, 3_999).err()),
        ("the sample rate", Denoiser::new(&usual, u32::MAX).err()),
        ("the number of channels", Denoiser::with_channels(&usual, RATE, 0).err()),
        ("the number of channels", Denoiser::with_channels(&usual, RATE, 65).err()),
    ];
    for (name, error) in refusals {
        assert!(error.unwrap().to_string().starts_with(name));
    }
}

#[test]
fn output_is_finite_and_bounded_for_any_input_and_settings() {
    for seed in 0..150 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (window, warp) = (
            *[2, 3, 7, 30, 31, 64, 130].choose(random).unwrap(),
            random.random_range(-0.3..1.2_f64),
        );
        let settings = Settings::default()
            .with_mu(*[0.0, 1e-200, 1e-6, 0.5, 1.0, 100.0].choose(random).unwrap())
            .and_then(|it| it.with_window(window)?.with_dimension(random.random_range(1..=window)))
            .and_then(|it| {
                it.with_warp(if warp > 1.0 {
                    Warp::Bark
                } else {
                    Warp::Coefficient(warp.clamp(0.0, 0.95))
                })
            })
            .and_then(|it| it.with_floor_db(random.random_range(-100.0..=0.0)))
            .unwrap();
        let (rate, channels) = (random.random_range(4_000..100_000), random.random_range(1..=3));
        let mut denoiser = Denoiser::with_channels(&settings, rate, channels).unwrap();
        let mut loudest = 0.0_f32;
        for _ in 0..8 {
            let level = *[0.0, 1e-42, 1e-14, 1e-4, 1.0, 3e4, f32::MAX].choose(random).unwrap();
            let (kind, step) = (random.random_range(0..6), random.random_range(0.0..3.2_f32));
            let sample = |i: usize| match kind {
                0 => level,
                1 => level * (i as f32 * step).sin(),
                2 => level * (i as f32 * step / 50.0).sin().signum(),
                3 if !i.is_multiple_of(501) => 0.0,
                4 if i.is_multiple_of(97) => {
                    *[f32::NAN, f32::INFINITY, f32::NEG_INFINITY].choose(random).unwrap()
                }
                _ => level * random.random_range(-1.0..1.0),
            };
            let mut samples: Vec<f32> = (0..rate as usize / 20 * channels).map(sample).collect();
            loudest = loudest.max(level.min(1e6));
            denoiser.process(&mut samples);
            // A filter whose gain is at most 1 can still add up the peaks of a square wave.
            assert!(samples.iter().all(|x| x.abs() <= 6.0 * loudest), "seed {seed}: {settings:?}");
        }
    }
}
