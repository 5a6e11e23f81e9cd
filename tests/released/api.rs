//! The library as the manual and the rustdoc examples of 0.3.0 show it.

use tdc_live::projector::{Covariance, Projector, Trajectory};
use tdc_live::series::{self, Contamination, Method, Noise};
use tdc_live::{Chain, Denoiser, Error, Estimator, Layout, Level, Quality, Settings, recording};
use tdc_testkit::sound::*;
use tdc_testkit::voices::{MAN, at_level, far_talker};

#[test]
fn a_denoiser_cleans_a_stream() -> Result<(), Error> {
    let settings = Settings::default().with_mu(0.5)?;
    for settings in [settings, settings.with_estimator(Estimator::Tracker)] {
        let (mut denoiser, mut samples) = (Denoiser::new(&settings, 48_000)?, hiss(1.0, 0.01, 1));
        samples.chunks_mut(256).for_each(|chunk| denoiser.process(chunk));
        assert!(denoiser.latency() == 480 && power(&samples) < 1e-5);
    }
    Ok(())
}

#[test]
fn a_chain_takes_a_reference_and_a_level() -> Result<(), Error> {
    let settings = Settings::default().with_quality(Quality::High);
    let mut chain = Chain::new(&settings, Layout::new(48_000, 1).with_reference(2))?;
    chain.set_level(Level::default().with_agc(true));
    // The far side talks and is heard 30 ms later. Then the user talks, softly.
    let far = [far_talker(6), silence(8.0)].concat();
    let own = [silence(7.0), at_level(&MAN.speaking(7.0), 0.01)].concat();
    let before = mix(&own, &[silence(0.03), scaled(&far, 0.5)].concat());
    let (mut after, stereo) = (before.clone(), Vec::from_iter(far.iter().flat_map(|x| [*x; 2])));
    for (microphone, played) in after.chunks_mut(256).zip(stereo.chunks(2 * 256)) {
        chain.process_with_reference(microphone, played)?;
    }
    let [echo, voice] = [(4.0, 6.0), (12.0, 14.0)].map(|(a, b)| gain_db(&before, &after, a, b));
    assert!(chain.latency() == 960 && echo < -20.0 && voice > 10.0, "{echo} and {voice} dB");
    Ok(())
}

#[test]
fn a_recording_has_a_voice_probability_for_every_10_ms() -> Result<(), Error> {
    let mut samples = vec![0.0; 16_000];
    let cleaned = recording::clean(&mut samples, &Settings::default(), Layout::new(16_000, 1))?;
    assert_eq!(cleaned.voice_probability.len(), 100);
    Ok(())
}

#[test]
fn two_eofs_carry_a_sine() -> Result<(), Error> {
    let series: Vec<f64> = (0..500).map(|i| (0.3 * f64::from(i)).sin()).collect();
    let covariance = Covariance::of(Trajectory::new(&series, 20)?)?;
    let cleaned = Projector::least_squares(&covariance, 2)?.apply(&series)?;
    assert!(series.iter().zip(&cleaned).all(|(a, b)| (a - b).abs() < 1e-9));
    Ok(())
}

#[test]
fn a_series_is_cleaned_by_a_record_of_its_noise() -> Result<(), Error> {
    let clean = series::rossler(5_000);
    let [noise, record] = [1, 2].map(|seed| Contamination::White.noise(&clean, 0.0, seed));
    let noisy: Vec<f64> = clean.iter().zip(&noise).map(|(d, n)| d + n).collect();
    let cleaned = series::clean(&noisy, 20, Method::Constrained(1.0), Noise::Record(&record))?;
    assert!(series::snr_db(&clean, &cleaned.values)? > 10.0);
    Ok(())
}
