//! Whole series: false neighbours, surrogates, SNR and cleaning.

use tdc_live::Error;
use tdc_live::projector::{Covariance, Projector, Trajectory};
use tdc_live::series::Contamination::{Coloured, Multiplicative, White};
use tdc_live::series::*;

fn add(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

fn lag(values: &[f64], k: usize) -> f64 {
    values.iter().zip(&values[k..]).map(|(a, b)| a * b).sum::<f64>() / values.len() as f64
}

#[test]
fn each_noise_has_the_level_asked_for_and_follows_its_seed() {
    let clean = rossler(2_000);
    for kind in [White, Coloured, Multiplicative] {
        assert!(
            (snr_db(&clean, &add(&clean, &kind.noise(&clean, 7.0, 1))).unwrap() - 7.0).abs() < 1e-9
        );
        assert!(kind.noise(&clean, 7.0, 1) == kind.noise(&clean, 7.0, 1));
        assert!(kind.noise(&clean, 7.0, 1) != kind.noise(&clean, 7.0, 2));
    }
}

#[test]
fn false_neighbours_find_known_dimensions() {
    let dimension = |values: &[f64]| false_neighbours(values, 20).unwrap().dimension;
    let sine: Vec<f64> = (0..5_000).map(|i| (0.1 * f64::from(i)).sin()).collect();
    let henon =
        std::iter::successors(Some((0.1, 0.1)), |(x, y)| Some((1.0 - 1.4 * x * x + y, 0.3 * x)));
    assert_eq!(dimension(&sine), 2);
    assert_eq!(dimension(&henon.skip(100).take(5_000).map(|(x, _)| x).collect::<Vec<f64>>()), 2);
    assert_eq!(dimension(&rossler(9_000)), 3);
    assert_eq!(dimension(&[5.0; 500]), 1);
}

#[test]
fn surrogates_keep_the_records_values_power_and_colour_but_not_its_order() {
    for kind in [White, Coloured] {
        let record = kind.noise(&[1.0; 6_000], 0.0, 1);
        let surrogates = Surrogates::new(&record).unwrap();
        let made = surrogates.generate(20_000, 1);
        assert!(made[..200].iter().all(|value| record.contains(value)));
        assert!(made != surrogates.generate(20_000, 2) && made == surrogates.generate(20_000, 1));
        for k in 0..3 {
            assert!(
                (lag(&made, k) - lag(&record, k)).abs() < 0.12,
                "{kind:?} at lag {k}: {} for {}",
                lag(&made, k),
                lag(&record, k)
            );
        }
        let places: Vec<usize> = made[..500]
            .iter()
            .map(|value| record.iter().position(|x| x == value).unwrap())
            .collect();
        let copied = places.windows(2).filter(|pair| pair[1] == pair[0] + 1).count();
        assert!((100..400).contains(&copied), "{copied}");
    }
}

#[test]
fn the_radius_follows_the_records_scale() {
    let record = Coloured.noise(&[1.0; 1_000], 0.0, 1);
    let larger: Vec<f64> = record.iter().map(|x| 1024.0 * x).collect();
    assert_eq!(
        Surrogates::new(&larger).unwrap().radius(),
        1024.0 * Surrogates::new(&record).unwrap().radius()
    );
}

#[test]
fn the_bound_is_met_at_mu_one_with_independent_noise() {
    let clean = rossler(9_000);
    let covariance = |values: &[f64]| Covariance::of(Trajectory::new(values, 20).unwrap()).unwrap();
    let noise = White.noise(&clean, 0.0, 1);
    let bound = snr_bound_db(&covariance(&clean), &covariance(&noise), 1.0).unwrap();
    let reached = |mu| {
        let noisy = add(&clean, &noise);
        matrix_snr_db(
            &Projector::from_covariances(&covariance(&noisy), &covariance(&noise), mu).unwrap(),
            &noisy,
            &clean,
        )
        .unwrap()
    };
    assert!(
        (reached(1.0) - bound).abs() < 0.3
            && reached(0.3) < reached(1.0)
            && reached(3.0) < reached(1.0)
    );
    let white = |power| Covariance::from_lags(&[power, 0.0]).unwrap();
    assert!((snr_bound_db(&white(9.0), &white(1.0), 1.0).unwrap() - 10.0).abs() < 1e-9);
}

#[test]
fn cleaning_follows_the_series_offset_and_scale() {
    let signal = rossler(3_000);
    let (noisy, record) =
        (add(&signal, &White.noise(&signal, 5.0, 1)), White.noise(&signal, 5.0, 2));
    let usual = clean(&noisy, 20, Method::Constrained(1.0), Noise::Record(&record)).unwrap().values;
    for (scale, offset) in [(1.0, 1e6), (1e200, 0.0), (1e-200, 3e-199)] {
        let moved = |values: &[f64]| values.iter().map(|x| x * scale + offset).collect::<Vec<_>>();
        let cleaned =
            clean(&moved(&noisy), 20, Method::Constrained(1.0), Noise::Record(&moved(&record)))
                .unwrap();
        assert!(
            usual.iter().zip(cleaned.values).all(|(a, b)| (a - (b - offset) / scale).abs() < 1e-6)
        );
    }
}

#[test]
fn surrogates_estimate_the_snr_with_a_spread() {
    let signal = rossler(8_000);
    let (noisy, record) =
        (add(&signal, &White.noise(&signal, 0.0, 1)), White.noise(&signal, 0.0, 2));
    let cleaned =
        clean(&noisy, 20, Method::Constrained(1.0), Noise::Surrogates(&record, 9)).unwrap();
    let ([before, after], truth) =
        (cleaned.snr_db.unwrap(), snr_db(&signal, &cleaned.values).unwrap());
    assert!(before.mean.abs() < 1.0 && before.deviation.unwrap() > 0.01, "{before}");
    assert!(truth > 10.0 && (after.mean - truth).abs() < 2.0, "{after} for {truth}");
}

#[test]
fn short_and_degenerate_series_never_panic() {
    let ramp: Vec<f64> = (0..80).map(f64::from).collect();
    let twins: Vec<f64> =
        (0..80).map(|i| if i == 0 { 9.0 } else { 1.0 + f64::EPSILON * f64::from(i % 2) }).collect();
    for values in [ramp, twins, vec![0.0; 80], rossler(80)] {
        for (len, window) in
            [0, 1, 4, 15, 16, 33, 80].into_iter().flat_map(|len| [(len, 2), (len, 8), (len, 40)])
        {
            let part = &values[..len];
            for noise in [
                Noise::Unknown,
                Noise::Paired(part),
                Noise::Record(&part[..len / 2]),
                Noise::Surrogates(part, 2),
            ] {
                for method in [Method::Constrained(0.5), Method::LeastSquares(None)] {
                    match clean(part, window, method, noise) {
                        Ok(cleaned) => assert!(
                            cleaned.values.len() == len
                                && cleaned.values.iter().all(|x| x.is_finite())
                        ),
                        Err(error) => assert!(
                            matches!(error, Error::TooShort { .. } | Error::UnknownNoise),
                            "{error}"
                        ),
                    }
                }
            }
        }
    }
}

#[test]
fn nothing_crosses_a_long_gap() {
    let clean = rossler(600);
    let noise = White.noise(&clean, 10.0, 1);
    // Its stretches are longer than two windows, between one and two, and shorter than one.
    let cleaned = |order: [std::ops::Range<usize>; 3], is_paired| {
        let [noisy, noise] = [&add(&clean, &noise), &noise]
            .map(|all| order.clone().map(|part| all[part].to_vec()).concat());
        let gaps = [order[0].len(), order[0].len() + order[1].len()]
            .map(|next| Gap { next, missing: usize::MAX });
        let (method, noise) = match is_paired {
            true => (Method::Constrained(1.0), Noise::Paired(&noise)),
            false => (Method::LeastSquares(Some(3)), Noise::Unknown),
        };
        clean_with_gaps(&noisy, &gaps, 20, method, noise).unwrap()
    };
    for is_paired in [false, true] {
        let one = cleaned([0..565, 565..590, 590..600], is_paired);
        let other = cleaned([590..600, 565..590, 0..565], is_paired).values;
        let other = [&other[35..], &other[10..35], &other[..10]].concat();
        assert!(one.values.iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-9));
        assert!(one.untouched == 10 && snr_db(&clean[..590], &one.values[..590]).unwrap() > 16.0);
    }
    let astray = [Gap { next: 600, missing: 1 }];
    assert!(
        clean_with_gaps(&clean, &astray, 20, Method::LeastSquares(None), Noise::Unknown).is_err()
    );
}
