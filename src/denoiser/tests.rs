//! The block's fast path against the paper's formulas.

use super::filter::design::Design;
use super::filter::floor::Limits;
use super::filter::overlap::Filter;
use super::filter::response;
use super::*;
use crate::projector::{Covariance, Projector, diagonal_average};

const RATE: u32 = 16_000;

fn tracker() -> Settings {
    Settings::default().with_estimator(Estimator::Tracker)
}

fn design(settings: &Settings) -> (Analysis, Design) {
    let (timing, warp) =
        (Timing::new(RATE, &Quality::Fast.preset()).unwrap(), settings.warp().coefficient(RATE));
    let analysis = Analysis::new(timing, 1, settings.window(), warp);
    let design = Design::new(&analysis.bands, settings.window(), Quality::Fast.preset().bed);
    (analysis, design)
}

fn estimate(bands: &Bands, speech: &[f32], noise: &[f32]) -> Estimate {
    let mut estimate = Estimate::new(bands, RATE);
    (estimate.speech_power, estimate.noise_power) = (speech.into(), noise.into());
    estimate
}

#[test]
fn at_warp_zero_a_block_is_the_diagonal_average_of_s_times_h() {
    for (window, mu) in [(30, 0.5), (30, 1.0), (11, 2.0), (64, 1.0), (30, 0.0)] {
        let usual = tracker().with_warp(Warp::Coefficient(0.0)).unwrap();
        let settings = usual.with_window(window).unwrap().with_mu(mu).unwrap();
        let (timing, (analysis, mut design)) =
            (Timing::new(RATE, &Quality::Fast.preset()).unwrap(), design(&settings));
        let bands = &analysis.bands;
        let speech: Vec<f32> =
            (0..bands.len()).map(|band| 1.1 + (band as f32 / 4.0).sin()).collect();
        let noise: Vec<f32> = (0..bands.len()).map(|band| 0.5 + band as f32 / 100.0).collect();
        let input: Vec<f32> =
            (0..timing.segment_len()).map(|i| ((i * i * 7) % 31) as f32 / 15.0 - 1.0).collect();

        design.update(&estimate(bands, &speech, &noise), Limits::NONE, &settings);
        let (table, mut filter) = (response::table(timing, window, 0.0, 0.0), Filter::new(timing));
        (0..2).for_each(|_| table.multiply(design.taps(), filter.next_response()));
        let fast = filter.apply(&input);

        // r_k = ∫ P(ω) cos kω dω by the midpoint rule, with P flattened as the method describes.
        let covariance = |power: &dyn Fn(usize) -> f32| {
            let term = |k: usize, band: usize, step: usize| {
                let (omega, total) = (bands.omega(band), f64::from(speech[band] + noise[band]));
                let (width, flatten) = (
                    (omega.end - omega.start) / 200.0,
                    if mu == 0.0 { 1.0 } else { total.powf(-0.5) },
                );
                f64::from(power(band))
                    * flatten
                    * width
                    * (k as f64 * (omega.start + (step as f64 + 0.5) * width)).cos()
            };
            let lag = |k| (0..bands.len() * 200).map(|i| term(k, i / 200, i % 200)).sum();
            Covariance::from_lags(&(0..window).map(lag).collect::<Vec<f64>>()).unwrap()
        };
        let (c_s, c_n) =
            (covariance(&|band| speech[band] + noise[band]), covariance(&|band| noise[band]));
        let h = if mu == 0.0 {
            Projector::least_squares(&c_s, 8)
        } else {
            Projector::from_covariances(&c_s, &c_n, mu)
        };
        let series: Vec<f64> = input.iter().map(|x| f64::from(*x)).collect();
        let averaged = diagonal_average(h.unwrap().project(&series).unwrap()).unwrap();

        for (n, fast) in (timing.reach..).zip(fast) {
            let with_floor = 0.1 * series[n] + 0.9 * averaged[n];
            assert!(
                (f64::from(*fast) - with_floor).abs() < 2e-5,
                "window {window}, mu {mu}, sample {n}"
            );
        }
    }
}

#[test]
fn a_failed_factorisation_keeps_the_last_filter() {
    let settings = tracker();
    let (analysis, mut design) = design(&settings);
    let flat = |power: f32| vec![power; analysis.bands.len()];
    design.update(&estimate(&analysis.bands, &flat(1.0), &flat(1.0)), Limits::NONE, &settings);
    let before = design.taps().to_vec();
    assert!((before[0] - 0.55).abs() < 1e-6);
    for poison in [f32::NAN, f32::INFINITY, -5.0] {
        design.update(
            &estimate(&analysis.bands, &flat(poison), &flat(1.0)),
            Limits::NONE,
            &settings,
        );
        assert_eq!(design.taps(), before);
    }
}

#[test]
fn warped_taps_have_the_response_of_the_all_pass_chain() {
    let (timing, warp) = (Timing::new(RATE, &Quality::Fast.preset()).unwrap(), 0.5);
    let (table, len) =
        (response::table(timing, 30, warp, 0.0), timing::fft_len(timing.segment_len()));
    let mut taps = [0.0; 30];
    (taps[0], taps[1], taps[5]) = (0.5, 0.1, -0.15);
    let mut gains = vec![0.0; len / 2 + 1];
    table.multiply(&taps, &mut gains);
    for (bin, gain) in gains.into_iter().enumerate() {
        let delay =
            rustfft::num_complex::Complex64::cis(-std::f64::consts::TAU * bin as f64 / len as f64);
        let all_pass = (delay - warp) / (1.0 - warp * delay);
        assert!(
            (f64::from(gain) - (0.5 + 0.2 * all_pass.re - 0.3 * all_pass.powi(5).re)).abs() < 1e-4
        );
    }
}
