//! Each projector against the paper's formula, with every matrix written out.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use tdc_live::Error;
use tdc_live::projector::{Covariance, Projector, Trajectory, diagonal_average};

use tdc_testkit::sound::hiss;

const M: usize = 7;

/// A series, and noise that depends on it.
fn data(len: usize) -> (Vec<f64>, Vec<f64>) {
    let draws = |seed| hiss(1.0, 1.0, seed).into_iter().take(len).map(f64::from);
    let clean: Vec<f64> =
        draws(1).enumerate().map(|(i, x)| 3.0 * (0.4 * i as f64).sin() + x + 0.5).collect();
    let noise: Vec<f64> = draws(2).zip(&clean).map(|(x, d)| 0.3 * x + 0.05 * d).collect();
    (clean.iter().zip(&noise).map(|(d, n)| d + n).collect(), noise)
}

fn hankel(series: &[f64]) -> Mat<f64> {
    Mat::from_fn(series.len() - M + 1, M, |i, j| series[i + j])
}

fn embed(series: &[f64]) -> Trajectory<'_> {
    Trajectory::new(series, M).unwrap()
}

fn matrix(projector: &Projector) -> Mat<f64> {
    Mat::from_fn(M, M, |i, j| projector.get(i, j).unwrap())
}

#[test]
fn the_general_form_is_the_papers() {
    for (len, mu) in [(2 * M, 0.5), (500, 0.0), (500, 0.5), (500, 1.0), (500, 3.0)] {
        let (noisy, noise) = data(len);
        let (s, n) = (hankel(&noisy), hankel(&noise));
        let a = &s + (mu - 1.0) * &n;
        let expected = (a.transpose() * &a).partial_piv_lu().solve(a.transpose() * (&s - &n));
        let projector = Projector::general(embed(&noisy), embed(&noise), mu).unwrap();
        assert!((matrix(&projector) - expected).norm_max() < 1e-10);
    }
}

#[test]
fn the_covariance_form_and_least_squares_are_the_papers() {
    let (noisy, noise) = data(500);
    let [c_s, c_n] = [&noisy, &noise]
        .map(|series| hankel(series).transpose() * hankel(series) / (500 - M + 1) as f64);
    let [ours_s, ours_n] = [&noisy, &noise].map(|series| Covariance::of(embed(series)).unwrap());
    assert!((Mat::from_fn(M, M, |i, j| ours_s.get(i, j).unwrap()) - &c_s).norm_max() < 1e-12);
    for mu in [0.5, 1.0, 2.0] {
        let expected = (&c_s + (mu * mu - 1.0) * &c_n).partial_piv_lu().solve(&c_s - &c_n);
        assert!(
            (matrix(&Projector::from_covariances(&ours_s, &ours_n, mu).unwrap()) - expected)
                .norm_max()
                < 1e-10
        );
    }
    let eofs = c_s.self_adjoint_eigen(Side::Lower).unwrap();
    let top = eofs.U().subcols(M - 3, 3);
    assert!(
        (matrix(&Projector::least_squares(&ours_s, 3).unwrap()) - top * top.transpose()).norm_max()
            < 1e-10
    );
}

#[test]
fn overstated_noise_is_never_amplified() {
    let (noisy, _) = data(500);
    let too_loud = Covariance::from_lags(&[2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    let projector =
        Projector::from_covariances(&Covariance::of(embed(&noisy)).unwrap(), &too_loud, 0.5)
            .unwrap();
    let gains = matrix(&projector).self_adjoint_eigenvalues(Side::Lower).unwrap();
    assert!(gains.iter().all(|gain| (-1e-9..1.0).contains(gain)), "{gains:?}");
}

#[test]
fn applying_equals_forming_z_and_averaging_its_diagonals() {
    for len in [2 * M, 2 * M + 1, 3 * M, 200] {
        let (noisy, noise) = data(len);
        let projector = Projector::general(embed(&noisy), embed(&noise), 0.7).unwrap();
        let z = hankel(&noisy) * matrix(&projector);
        let (fast, by_rows) = (
            projector.apply(&noisy).unwrap(),
            diagonal_average(projector.project(&noisy).unwrap()).unwrap(),
        );
        assert_eq!((fast.len(), by_rows.len()), (len, len));
        for n in 0..len {
            let entries: Vec<f64> =
                (0..M).filter(|j| n >= *j && n - j < z.nrows()).map(|j| z[(n - j, j)]).collect();
            let mean = entries.iter().sum::<f64>() / entries.len() as f64;
            assert!((fast[n] - mean).abs() < 1e-12 && (by_rows[n] - mean).abs() < 1e-12);
        }
    }
}

#[test]
fn a_singular_system_leaves_the_series_alone() {
    let sine: Vec<f64> = (0..100).map(|i| f64::from(i).sin()).collect();
    for series in [sine, vec![4.0; 100], vec![0.0; 100]] {
        let cleaned = Projector::general(embed(&series), embed(&[0.0; 100]), 1.0)
            .unwrap()
            .apply(&series)
            .unwrap();
        assert!(series.iter().zip(cleaned).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn unusable_series_are_errors() {
    assert!(matches!(
        Trajectory::new(&[1.0; 13], M),
        Err(Error::TooShort { len: 13, needed: 14, .. })
    ));
    assert!(matches!(Trajectory::new(&[f64::NAN; 20], M), Err(Error::NotFinite)));
    assert!(matches!(Covariance::of(embed(&[1e200; 20])), Err(Error::NotFinite)));
    assert!(matches!(
        Projector::general(embed(&[1.0; 20]), embed(&[1.0; 21]), 1.0),
        Err(Error::Mismatch { .. })
    ));
    assert!(matches!(diagonal_average([&[1.0, 2.0][..], &[3.0]]), Err(Error::Mismatch { .. })));
}
