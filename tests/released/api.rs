//! A client of every public item of 0.1.0, with each type spelt out, and each trait demanded.

use std::fmt::{Debug, Display};
use std::panic::UnwindSafe;

use tdc_live::projector::{Covariance, Projector, Trajectory, diagonal_average};
use tdc_live::series::{
    self, Cleaned, Contamination, Embedding, Method, Noise, Spread, Surrogates,
};
use tdc_live::{Band, Denoiser, Error, NoiseProfile, Settings, Warp};

use tdc_testkit::sound::*;

type Outcome<T = ()> = Result<T, Error>;

fn shared<T: Debug + Send + Sync + Unpin>(value: T) -> T {
    value
}

fn cloned<T: Clone + Debug + Send + Sync + Unpin>(value: T) -> T {
    value
}

fn plain<T: Copy + Debug + PartialEq + Send + Sync + Unpin + UnwindSafe>(value: T) -> T {
    value
}

#[test]
fn settings_keep_what_they_are_given() -> Outcome {
    let settings: Settings = plain(Settings::default());
    let defaults: (f64, usize, Warp, usize) =
        (settings.mu(), settings.window(), plain(settings.warp()), settings.dimension());
    assert_eq!(defaults, (1.0, 30, Warp::Bark, 8));
    let settings = settings.with_mu(0.5_f64)?.with_window(20_usize)?.with_dimension(3_usize)?;
    let settings = settings.with_warp(Warp::Coefficient(0.4_f64))?.with_floor_db(-9_f64)?;
    assert_eq!((settings.mu(), settings.window(), settings.dimension()), (0.5, 20, 3));
    assert_eq!((settings.warp(), settings.floor_db()), (Warp::Coefficient(0.4), -9_f64));
    Ok(())
}

#[test]
fn a_denoiser_takes_every_order() -> Outcome {
    let (settings, mut samples) = (Settings::default(), hiss(1.0, 0.01, 1));
    let mut profile: NoiseProfile = shared(NoiseProfile::new(48_000_u32, 1_usize)?);
    assert!(profile.is_empty());
    profile.add(&samples[..]);
    let _: Denoiser = Denoiser::with_channels(&settings, 48_000_u32, 2_usize)?;
    let mut denoiser: Denoiser = shared(Denoiser::new(&settings, 48_000_u32)?);
    assert_eq!((denoiser.latency(), denoiser.block_len()), (480_usize, 240_usize));
    let () = denoiser.set_noise(&profile)?;
    let () = denoiser.set_mu(2_f64)?;
    let ((), ()) = (denoiser.set_bypassed(false), denoiser.set_noise_frozen(true));
    let () = denoiser.process(&mut samples[..]);
    assert!(power(&samples) < 1e-5 && !denoiser.is_speech());
    let bands: &mut dyn ExactSizeIterator<Item = Band> = &mut denoiser.bands().skip(10);
    let Band { frequency_hz, power, noise, gain, .. } = plain(bands.next().unwrap());
    assert!([frequency_hz, power, noise, gain].iter().all(|value: &f32| *value > 0.0));
    let mut denoiser = Denoiser::new(&settings, 48_000)?;
    let () = denoiser.relearn_noise();
    denoiser.process_block(&mut samples[..240])
}

#[test]
fn errors_can_be_told_apart() {
    fn fields(error: Error) -> usize {
        let _: &(dyn std::error::Error + Send + Sync) = &error;
        match cloned(error) {
            Error::OutOfRange { name, value, min, max, .. } => {
                let _: (&'static str, [f64; 3]) = (name, [value, min, max]);
                max as usize
            }
            Error::TooShort { len, needed, .. } => needed - len,
            Error::Mismatch { what, left, right, .. } => what.len().min(left.abs_diff(right)),
            Error::NotFinite | Error::NoNoise | Error::UnknownNoise | Error::Factorisation => 0,
            _ => usize::MAX,
        }
    }
    assert_eq!(fields(Settings::default().with_window(1).unwrap_err()), 512);
    assert_eq!(fields(Trajectory::new(&[1.0; 3], 5).unwrap_err()), 7);
    assert_eq!(fields(series::snr_db(&[1.0; 3], &[1.0; 4]).unwrap_err()), 1);
    assert_ne!(Error::NotFinite, Error::NoNoise);
}

#[test]
fn the_projector_and_the_series_tools_clean_the_rossler_system() -> Outcome {
    let clean: Vec<f64> = series::rossler(2_000_usize);
    let kinds = [Contamination::White, Contamination::Coloured, Contamination::Multiplicative];
    let noise: Vec<f64> = plain(kinds[0]).noise(&clean[..], 5_f64, 1_u64);
    let noisy: Vec<f64> = clean.iter().zip(&noise).map(|(d, n)| d + n).collect();

    let [s, n]: [Trajectory<'_>; 2] =
        [Trajectory::new(&noisy, 20)?, cloned(Trajectory::new(&noise, 20)?)];
    let rows: &dyn ExactSizeIterator<Item = &[f64]> = &s.rows();
    assert_eq!((s.window(), rows.len()), (20_usize, 1_981));
    let [c_s, c_n]: [Covariance; 2] = [cloned(Covariance::of(s)?), Covariance::of(n)?];
    let lags: Covariance = Covariance::from_lags(&[2.0, 1.0][..])?;
    assert_eq!((lags.window(), lags.get(0, 1), lags.trace()), (2_usize, Some(1_f64), 4_f64));
    assert!(series::snr_bound_db(&c_s.without(&c_n)?, &c_n, 1_f64)? > 5_f64);
    for h in [
        Projector::general(s, n, 1_f64)?,
        Projector::from_covariances(&c_s, &c_n, 1_f64)?,
        cloned(Projector::least_squares(&c_s, 3_usize)?),
    ] {
        let rows: &mut dyn Iterator<Item = Vec<f64>> = &mut h.project(&noisy)?;
        let [averaged, applied]: [Vec<f64>; 2] = [diagonal_average(rows)?, h.apply(&noisy)?];
        assert!(h.window() == 20_usize && h.get(0, 0).is_some_and(f64::is_finite));
        assert!(series::snr_db(&applied, &averaged)? > 100_f64);
        assert!(series::matrix_snr_db(&h, &noisy, &clean)? > 8_f64);
    }

    for (method, known) in [
        (plain(Method::Constrained(1_f64)), cloned(Noise::Record(&noise))),
        (Method::Constrained(1.0), Noise::Paired(&noise)),
        (Method::Constrained(1.0), Noise::Surrogates(&noise, 2_usize)),
        (Method::LeastSquares(Some(3_usize)), Noise::Unknown),
    ] {
        let Cleaned { values, embedding, snr_db, .. } =
            cloned(series::clean(&noisy, 20, method, known)?);
        let _: (Option<Embedding>, Option<[Spread; 2]>, Noise) = (embedding, snr_db, known);
        assert!(series::snr_db(&clean, &values)? > 8.0);
    }
    let found: Embedding = cloned(series::false_neighbours(&clean, 20_usize)?);
    let _: ([usize; 3], f64) =
        ([found.dimension, found.delay, found.theiler_window], found.false_share);
    assert_eq!(found, found.clone());
    let surrogates: Surrogates = cloned(Surrogates::new(&noise)?);
    assert!(surrogates.radius() > 0_f64 && surrogates.generate(9_usize, 1_u64).len() == 9);
    let spread: Spread = plain([1_f64, 3.0].into_iter().collect());
    let _: (&dyn Display, Option<f64>) = (&spread, spread.deviation);
    assert_eq!(spread.mean, 2_f64);
    Ok(())
}
